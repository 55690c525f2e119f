# make demo [SCENE=indoor]   run the node on a synthetic scene; the pictures go to out/
# make test                  run the tests
# make lint                  run ruff, mypy and import-linter
# make bench [MAP=FILE]      time the predictor, the live node and map loading; see docs/speed.md
# make docs                  renew the table of parameters in docs/node.md
#
# Each sets up .venv first: on the sourced ROS 2 if there is one, else on the wheels of WHEELS.

PYTHON ?= python3
VENV ?= .venv
WHEELS ?= jazzy
SCENE ?= town
MAP ?= $(or $(REASONABLE_MOTION_DATA),../shared/data)/maps/carla_autoware_mini/Town03.osm

SET_UP = PYTHON="$(PYTHON)" VENV="$(VENV)" WHEELS="$(WHEELS)" sh scripts/setup_venv.sh
ACTIVATE = . "$(VENV)/bin/activate" &&

.PHONY: demo test bench lint docs venv clean

demo:
	@$(SET_UP) autoware_perception_msgs
	@$(ACTIVATE) reasonable-motion demo --scene $(SCENE)

test:
	@$(SET_UP) autoware_internal_debug_msgs autoware_map_msgs autoware_perception_msgs \
		derived_object_msgs vision_msgs
	$(ACTIVATE) python -m pytest --numprocesses auto --maxprocesses 4 --dist loadgroup $(PYTEST_ARGS)

bench:
	@$(SET_UP) autoware_perception_msgs
	$(ACTIVATE) python benchmarks/speed.py "$(MAP)" $(if $(RECORDING),--recording "$(RECORDING)")
	$(ACTIVATE) python benchmarks/live.py "$(MAP)"
	$(ACTIVATE) python benchmarks/live.py "$(MAP)" --autoware --everything
	$(ACTIVATE) python benchmarks/map_loading.py "$(MAP)"

lint: venv
	$(ACTIVATE) ruff check . && ruff format --check . && mypy && lint-imports

docs: venv
	$(ACTIVATE) python scripts/parameter_table.py

venv:
	@$(SET_UP)

clean:
	rm -rf "$(VENV)" build dist out
