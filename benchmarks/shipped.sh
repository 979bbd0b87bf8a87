#!/usr/bin/env bash
# Trains the shipped bundles again, into a new folder: benchmarks/shipped.sh FOLDER
# The Go2 begins from the one in an earlier revision of this repository, the A1 from the Go2, and the Go1 from the A1.
set -euo pipefail
repository=$(cd "$(dirname "$0")/.." && pwd)
mkdir "${1:?Name a new folder for the runs and the bundles.}"
cd "$1"
git -C "$repository" archive de66ced export/go2-pretrained | tar -x --strip-components=1

# A folder here wins over the shipped bundle of the same name, so each stage begins from the one before.
stage() {
  local robot=$1 source=$2 steps=$3
  shift 3
  tldr-robot pretrain "$robot" --from "$source-pretrained" --steps "$steps" --out "runs/$robot" \
    --set validate_steps=4000000 --set ppo.learning_rate=0.0022 --set ppo.deviation=0.24 "$@"
  tldr-robot export "runs/$robot" --last --overwrite --out "$robot-pretrained"
}

stage go2 go2 40000000 --set cores=2 --set robot.default_speed=0.9
stage a1 go2 22000000 --set cores=1 --set robot.default_speed=1.25 --set terrain.rise=0.66 --set 'robot.speed_range=[0.3,1.3]'
stage go1 a1 4000000 --set cores=1 --set robot.default_speed=1.0 --set terrain.rise=0.66
