# make demo [SCENE=indoor]   run the node on a synthetic scene; the pictures go to out/
#                            other scenes: all_way_stop, left_turn, merge
# make test                  run the tests
# make compile               compile the tick, as demo, test and bench do first
# make lint                  run ruff, mypy and import-linter
# make bench [MAP=FILE]      time this checkout beside release 0.2.0; see docs/speed.md
# make docs                  renew the table of parameters in docs/node.md
#
# Each sets up .venv first: on the sourced ROS 2 if there is one, else on the wheels of WHEELS.

PYTHON ?= python3
VENV ?= .venv
WHEELS ?= jazzy
SCENE ?= town
CITY = build/city.osm
MAP ?= $(CITY)

SET_UP = PYTHON="$(PYTHON)" VENV="$(VENV)" WHEELS="$(WHEELS)" sh scripts/setup_venv.sh
ACTIVATE = . "$(VENV)/bin/activate" &&
COMPILE = $(ACTIVATE) python scripts/compile.py
BENCH = $(ACTIVATE) XDG_CACHE_HOME="$(CURDIR)/build/cache" python benchmarks

.PHONY: demo test bench compile lint docs venv clean

demo:
	@$(SET_UP) autoware_perception_msgs
	@$(COMPILE) --optional
	@$(ACTIVATE) reasonable-motion demo --scene $(SCENE)

test:
	@$(SET_UP) autoware_internal_debug_msgs autoware_map_msgs autoware_perception_msgs \
		autoware_planning_msgs derived_object_msgs vision_msgs
	@$(COMPILE)
	$(ACTIVATE) python -m pytest --numprocesses auto --maxprocesses 4 --dist loadgroup $(PYTEST_ARGS)

bench:
	@$(SET_UP) autoware_perception_msgs
	@$(COMPILE)
	$(BENCH)/city.py $(CITY)
	$(BENCH)/prepare.py "$(MAP)"
	$(BENCH)/speed.py "$(MAP)" $(if $(RECORDING),--recording "$(RECORDING)")
	$(BENCH)/live.py "$(MAP)" --tracks 40 --busy --rows 1 --beside-release
	$(BENCH)/live.py "$(MAP)" --prepared --rows 1 --autoware --everything
	$(if $(RECORDING),$(BENCH)/replay.py "$(RECORDING)")
	$(BENCH)/map_loading.py "$(MAP)"
	$(if $(SOAK),$(BENCH)/live.py "$(MAP)" --soak --prepared --autoware --people 15 --seconds 5400 --rows 30)

compile: venv
	@$(COMPILE)

lint: venv
	$(ACTIVATE) ruff check . && ruff format --check . && mypy && lint-imports

docs: venv
	$(ACTIVATE) python scripts/parameter_table.py

venv:
	@$(SET_UP)

clean:
	rm -rf "$(VENV)" build dist out reasonable_motion_ros/_build
