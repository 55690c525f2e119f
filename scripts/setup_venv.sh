#!/bin/sh
# Make a virtual environment in which the node and its messages work, and the checkout's sources are
# live. Arguments name message packages to stand in for where they are absent. Run it through make.
set -eu

root=$(pwd)
case $VENV in /*) ;; *) VENV=$root/$VENV ;; esac
python=$VENV/bin/python
work=$VENV/work

fail() { echo "make: $*" >&2; exit 1; }

# Run a step unless it has already succeeded on the same input; show its output only if it fails.
step() {
    title=$1 key=$(echo "$2" | cksum) log=$work/$(echo "$1" | tr ' ' _).log
    shift 2
    [ "$(cat "$log.done" 2>/dev/null)" = "$key" ] && return
    echo "$title ..."
    set +e; (set -e; "$@") >"$log" 2>&1; status=$?; set -e
    [ $status = 0 ] || { tail -n 30 "$log" >&2; fail "$title failed; the log is $log"; }
    echo "$key" >"$log.done"
}

check_tools() {
    missing=
    command -v "$PYTHON" >/dev/null || missing="$missing, Python 3.10 or later ($PYTHON)"
    command -v cmake >/dev/null || missing="$missing, CMake (cmake)"
    command -v "${CXX:-c++}" >/dev/null || missing="$missing, a C++ compiler (g++)"
    [ -z "$missing" ] || fail "please install${missing#,}"
    holds() { "$PYTHON" -c "import os, platform, sys, sysconfig; assert $1" 2>/dev/null; }
    holds "sys.version_info >= (3, 10)" || fail "$PYTHON is older than 3.10; set PYTHON=..."
    holds "__import__('ensurepip')" || fail "please install Python's venv module (python3-venv)"
    holds "os.path.exists(sysconfig.get_path('include') + '/Python.h')" ||
        fail "please install Python's headers (python3-dev)"
    [ "$sourced" ] && return
    [ -f "requirements/$WHEELS.txt" ] || fail "WHEELS must be jazzy or kilted, not $WHEELS"
    holds "(sys.platform, platform.machine()) == ('linux', 'x86_64')" ||
        fail "the ROS 2 wheels are for x86-64 Linux; source a ROS 2 installation first"
    holds "sys.version_info < (3, 14)" ||
        fail "the ROS 2 wheels are for Python 3.10 to 3.13; set PYTHON=..., or source ROS 2"
}

create_venv() {
    if [ -e "$VENV" ]; then
        [ -d "$work" ] || fail "$VENV was not made by make; move it away, or set VENV=..."
        echo "Replacing $VENV, which was set up for something else"
    fi
    base=$("$PYTHON" -c "import os, sys; print(os.path.realpath(sys.executable))")
    rm -rf "$VENV"
    mkdir -p "$work"
    "$base" -m venv ${sourced:+--system-site-packages} "$VENV"
    touch "$VENV/COLCON_IGNORE"
    # What was sourced now is what `activate` brings back.
    "$python" - "$VENV" ${sourced:+"$sourced"} >>"$VENV/bin/activate" <<'PYTHON'
import os, shlex, sys

venv, sourced = sys.argv[1], sys.argv[2:]
paths = {"AMENT_PREFIX_PATH": [venv]}
if sourced:
    print(f"export ROS_DISTRO={shlex.quote(sourced[0])} ROS_VERSION=2 ROS_PYTHON_VERSION=3")
    paths |= {"LD_LIBRARY_PATH": [f"{venv}/lib"], "PYTHONPATH": [], "PATH": [f"{venv}/bin"]}
    paths = {name: own + [os.environ.get(name, "")] for name, own in paths.items()}
for name, parts in paths.items():
    if value := ":".join(filter(None, parts)):
        print(f'export {name}={shlex.quote(value)}"${{{name}:+:${name}}}"')
PYTHON
    echo "$kind" >"$work/kind"
}

install_beside_ros() {
    # ROS's compiled modules need its NumPy's major version, and its lanelet2 if it has one.
    numpy=$("$python" -c "import numpy; print('1.26.4' if numpy.__version__ < '2' else '2.2.6')")
    skip='^#'
    "$python" -c "import lanelet2" && skip='^lanelet2=='
    grep -v "$skip" requirements/python.txt >"$work/python.txt"
    "$python" -m pip install --no-deps -r "$work/python.txt" "numpy==$numpy"
}

install_wheels() {
    "$python" -m pip install --no-deps -r requirements/python.txt -r "requirements/$WHEELS.txt"
    # These name include folders of the machine that built the wheels.
    sed -i 's/\(INTERFACE_INCLUDE_DIRECTORIES\) ".*"/\1 ""/' \
        "$VENV"/share/*/cmake/export_*__rosidl_generator_pyExport.cmake
}

build() {
    folder=$work/build_$2
    rm -rf "$folder"
    cmake="env --default-signal=INT cmake"  # or in the background it would ignore Ctrl-C
    CMAKE_PREFIX_PATH=$AMENT_PREFIX_PATH $cmake -S "$1" -B "$folder" -DBUILD_TESTING=OFF \
        -DCMAKE_INSTALL_PREFIX="$VENV" -DPython3_EXECUTABLE="$python" \
        -DPYTHON_EXECUTABLE="$python" -DPYTHON_INSTALL_DIR="${site#"$VENV"/}"
    $cmake --build "$folder" --parallel "$(getconf _NPROCESSORS_ONLN)"
    cmake --install "$folder"
    rm -rf "$folder"
}

build_package() {
    rm -rf "$VENV/share/reasonable_motion_ros"
    export REASONABLE_MOTION_COMPILED=0  # `make compile` does that, in the checkout
    build "$root" messages
    # Keep the generated messages, and take everything else from the checkout.
    find "$site/reasonable_motion_ros" -mindepth 1 -maxdepth 1 \
        ! -name msg ! -name srv ! -name '*.so' -exec rm -rf {} +
    echo "$root" >"$site/reasonable_motion_ros.pth"
    for folder in config launch; do
        rm -rf "$VENV/share/reasonable_motion_ros/$folder"
        ln -s "$root/$folder" "$VENV/share/reasonable_motion_ros/$folder"
    done
}

build_stand_in() {
    rm -rf "${work:?}/$1"
    cp -R "$definitions/$1" "$work/$1"
    for file in CMakeLists.txt package.xml; do
        sed "s/@NAME@/$1/g" "test/stand_in/$file.in" >"$work/$1/$file"
    done
    build "$work/$1" "$1"
}

sourced=${AMENT_PREFIX_PATH:+${ROS_DISTRO:-}}
check_tools
kind="$root ${sourced:-$WHEELS wheels} $("$PYTHON" -c 'import sys; print(sys.version_info[:2])')"
[ "$(cat "$work/kind" 2>/dev/null)" = "$kind" ] || create_venv
set +u; . "$VENV/bin/activate"; set -u
site=$("$python" -c "import site; print(site.getsitepackages()[0])")
definitions=reasonable_motion_ros/messages/definitions

if [ "$sourced" ]; then
    step "Installing Python packages" "$(cat requirements/python.txt)" install_beside_ros
else
    step "Installing Python packages and ROS 2" \
        "$(cat requirements/python.txt "requirements/$WHEELS.txt")" install_wheels
fi
# Side by side, since much of each build runs on one core.
builds=
for name in tf2_msgs "$@"; do
    if [ -d "$work/$name" ] || ! "$python" -c "import $name.msg" 2>/dev/null; then
        step "Building a stand-in for $name" \
            "$(cat test/stand_in/* "$definitions/$name"/msg/*)" build_stand_in "$name" &
        builds="$builds $!"
    fi
done
step "Building the messages" \
    "$(cat CMakeLists.txt package.xml scripts/program.in msg/* srv/*)" build_package &
status=0
for job in $builds $!; do
    wait "$job" || status=1
done
exit $status
