#!/bin/sh
# make_venv.sh PYTHON FOLDER [CONDA]: an environment with pip, on a fresh machine and without root.
set -eu
python=$1
folder=$2
conda=${3:-}

if [ -d "$folder/conda-meta" ] && [ -x "$folder/bin/pip" ]; then
    exit
fi
if [ -n "$conda" ] && [ ! -e "$folder" ]; then
    case $folder in /*) prefix=$folder ;; *) prefix=$PWD/$folder ;; esac
    if CONDA_ALWAYS_YES=true MAMBA_ALWAYS_YES=true \
        "$conda" env create --quiet --prefix "$prefix" --file environment.yml; then
        exit
    fi
    echo "$conda could not make the environment of environment.yml, so pip makes it." >&2
    rm -rf "$folder"
fi

"$python" -c 'import sys
if sys.version_info < (3, 11):
    sys.exit("mpecopt needs Python 3.11 or later; select one with: make PYTHON=python3.12 ...")'

if "$python" -c 'import ensurepip' 2>/dev/null; then
    exec "$python" -m venv "$folder"
fi

# Debian's Python lacks ensurepip until python3-venv is installed, so take pip from its package.
"$python" -m venv --without-pip "$folder"
folder=$(cd "$folder" && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
mkdir -p lists/partial cache/archives/partial
set -- -qq -o "Dir::State::Lists=$scratch/lists" -o "Dir::Cache=$scratch/cache"
apt-get "$@" update || true # one broken source fails the update, but the others may serve
apt-get "$@" download python3-pip-whl
dpkg-deb -x python3-pip-whl*.deb .
wheel=$(echo usr/share/python-wheels/pip-*.whl)
"$folder/bin/python" "$wheel/pip" install --quiet --no-index "$wheel"
