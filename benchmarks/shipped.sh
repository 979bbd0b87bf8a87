#!/usr/bin/env bash
# Trains the shipped bundles again, into a new folder: benchmarks/shipped.sh FOLDER
# Each begins from a bundle of an earlier revision of this repository.
set -euo pipefail
repository=$(cd "$(dirname "$0")/.." && pwd)
mkdir "${1:?Name a new folder for the runs and the bundles.}"
cd "$1"
git -C "$repository" archive ba0d48a:export --prefix=earlier/ | tar -x

stage() {
  local robot=$1 source=$2 steps=$3
  shift 3
  tldr-robot pretrain "$robot" --from "earlier/$source-pretrained" --steps "$steps" --out "runs/$robot" \
    --set "validate_steps=$steps" "$@"
  tldr-robot export "runs/$robot" --last --out "$robot-pretrained"
}

stairs=(--set ppo.learning_rate=0.0015 --set ppo.deviation=0.22 --set fall_value=-500 --safety tipping:30 --safety foot_rub:2)
stage go2 go2 11000000 "${stairs[@]}" --set cores=1 --set terrain.rise=0.82 --set terrain.stairs_share=0.7
stage go1 go1 37700000 "${stairs[@]}" --set cores=4 --set terrain.rise=0.76 --set terrain.stairs_share=0.62 \
  --set terrain.leniency=0.85 --safety power:0.9 --safety action_rate:32
stage a1 go2 22000000 --set cores=1 --set ppo.learning_rate=0.0022 --set ppo.deviation=0.24 --set terrain.rise=0.66 \
  --set 'robot.speed_range=[0.3,1.3]' --set robot.default_speed=1.25 \
  --set collect.envs=512 --set ppo.max_growth=8 --set ppo.epochs=3 --set ppo.minibatches=6
