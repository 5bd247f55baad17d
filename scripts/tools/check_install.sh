#!/bin/sh
# Install the committed checkout as a user would, from a wheel and from its git URL, each into a
# fresh environment outside it. Then run a shipped experiment, a shipped genome and a user's task
# with the installation read-only. The tests do a quicker version of this, with the wheel alone.
#
# Usage: scripts/tools/check_install.sh
set -eu

root=$(CDPATH= cd -- "$(dirname -- "$0")/../.." && pwd)
scratch=$(mktemp -d)
trap 'chmod -R u+w "$scratch"; rm -rf "$scratch"' EXIT
cd "$scratch"
cp "$root/tasks/bandit/bandit.py" mine.py

# Root ignores permissions unless it gives up the right to.
obey_permissions=
if [ "$(id -u)" = 0 ]; then
    obey_permissions="setpriv --bounding-set=-dac_override"
fi

python3 -m pip wheel --quiet --no-deps --wheel-dir . "git+file://$root"
for source in ./evoplastic-*.whl "git+file://$root"; do
    echo "== $source"
    here=$(mktemp -d "$scratch/XXXXXX")
    python3 -m venv "$here/env"
    "$here/env/bin/pip" install --quiet "$source"
    chmod -R a-w "$here/env"

    for command in \
        "run single-tmaze --set search.generations=20" \
        "replay double-tmaze" \
        "run bandit --set task.name=mine.py:Bandit --set search.generations=2"; do
        $obey_permissions env XDG_CACHE_HOME="$here/cache" "$here/env/bin/evoplastic" $command
    done

    # numba caches compiled kernels in .nbc files.
    if find "$here/env" -name '*.nbc' | grep -q .; then
        echo "The installation was written to." >&2
        exit 1
    fi
done
echo "Both installations work."
