#!/usr/bin/env bash
# Trains the shipped bundles again, into a new folder: benchmarks/shipped.sh FOLDER
# The Go2 and the A1 begin from the Go2 of an earlier revision of this repository, and the Go1 from the A1.
set -euo pipefail
repository=$(cd "$(dirname "$0")/.." && pwd)
mkdir "${1:?Name a new folder for the runs and the bundles.}"
cd "$1"
git -C "$repository" archive ba0d48a:export/go2-pretrained --prefix=earlier/ | tar -x

stage() {
  local robot=$1 source=$2 steps=$3
  shift 3
  tldr-robot pretrain "$robot" --from "$source" --steps "$steps" --out "runs/$robot" \
    --set cores=1 --set "validate_steps=$steps" "$@"
  tldr-robot export "runs/$robot" --last --out "$robot-pretrained"
}

stage go2 earlier 11000000 --set ppo.learning_rate=0.0015 --set ppo.deviation=0.22 --set fall_value=-500 \
  --safety tipping:30 --safety foot_rub:2 --set terrain.rise=0.82 --set terrain.stairs_share=0.7

lighter=(--set terrain.rise=0.66 --set 'robot.speed_range=[0.3,1.3]' --set ppo.learning_rate=0.0022 --set ppo.deviation=0.24
  --set collect.envs=512 --set ppo.max_growth=8 --set ppo.epochs=3 --set ppo.minibatches=6)
stage a1 earlier 22000000 "${lighter[@]}" --set robot.default_speed=1.25
stage go1 ./a1-pretrained 4000000 "${lighter[@]}" --set robot.default_speed=1.0
