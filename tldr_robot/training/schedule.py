"""When a run logs, validates its policy, saves, and stops."""

import math
import time
from contextlib import closing

from tldr_robot import interrupts, paths
from tldr_robot.learn.ranks import RankError
from tldr_robot.training.progress import ProgressDisplay
from tldr_robot.training.runner import Runner
from tldr_robot.training.stored.checkpoint import save_checkpoint, save_policy, share
from tldr_robot.training.stored.metrics import MetricsLog
from tldr_robot.training.stored.run_folder import BEST_POLICY, CHECKPOINT, Run
from tldr_robot.training.stored.storage import load_arrays

LOGS_PER_VALIDATION = 10


class Schedule:
    """Logs and validations follow the step count, so a seed fixes them. Checkpoints and the end follow the clock."""

    def __init__(self, run: Run, runner: Runner, display: ProgressDisplay, started: float) -> None:
        self.folder, self.settings, self.runner, self.display = run.path, run.settings, runner, display
        self.origin = started - runner.count.seconds
        best = self.folder / BEST_POLICY
        self.best = load_arrays(best)[1]["scores"] if best.exists() else {"score": -math.inf}
        self.reached: float | None = None

    @property
    def done(self) -> float:
        count, settings = self.runner.count, self.settings
        return min(1, count.steps / settings.steps if settings.steps else count.seconds / (60 * settings.own_minutes))

    @property
    def seconds_left(self) -> float | None:
        """With a budget in steps, the first few say nothing about the pace."""
        unknown = self.settings.steps and self.done < 0.02
        return None if unknown else self.runner.count.seconds * (1 / self.done - 1)

    def train(self) -> None:
        """Train until the budget is spent. If interrupted or if a rank is lost, it saves before it raises."""
        share(self.runner)
        self.runner.start()
        if self.runner.peers.count > 1 and not self.runner.count.steps:  # This rank could be the one that is lost.
            save_checkpoint(self.folder / CHECKPOINT, self.runner)
        try:
            self._train()
        except RankError:
            save_checkpoint(self.folder / CHECKPOINT, self.runner)
            raise
        self.runner.step(go_on=False)
        if self.done < 1:
            raise KeyboardInterrupt

    def _train(self) -> None:
        runner, count = self.runner, self.runner.count
        validation_steps = self.settings.validate_steps
        saved_at = shown_at = count.seconds
        with closing(MetricsLog(self.folder, count.steps)) as log, interrupts.deferred() as interrupted:
            while True:
                before = count.steps
                runner.method.ramp.done = self.done
                runner.step()
                count.seconds = time.monotonic() - self.origin
                last = self.done >= 1 or interrupted.is_set()
                if last or count.steps // validation_steps > before // validation_steps:
                    self._log(log, self._validate())
                elif (
                    count.steps * LOGS_PER_VALIDATION // validation_steps
                    > before * LOGS_PER_VALIDATION // validation_steps
                ):
                    self._log(log, {})
                if last or count.seconds - saved_at >= 60 * self.settings.checkpoint_minutes:
                    save_checkpoint(self.folder / CHECKPOINT, runner)
                    saved_at = time.monotonic() - self.origin
                if last or count.seconds - shown_at >= 0.5:
                    shown_at, left = count.seconds, self.seconds_left
                    self.display.show(self.done, left, count.steps, len(runner.collector.coverage), self.reached)
                if last:
                    break

    def _validate(self) -> dict[str, float]:
        runner = self.runner
        validation = runner.validate()
        self.reached = validation["reached"]
        scores = {
            **validation,
            "steps": runner.count.steps,
            "updates": runner.count.updates,
            "coverage": len(runner.collector.coverage),
        }
        save_policy(self.folder / paths.LAST_POLICY, runner, scores)
        if scores["score"] >= self.best["score"] or self.settings.scoring != "best":
            save_policy(self.folder / BEST_POLICY, runner, scores)
            self.best = scores
        return {f"validation/{name}": value for name, value in validation.items()}

    def _log(self, log: MetricsLog, extra: dict[str, float]) -> None:
        runner, count = self.runner, self.runner.count
        runner.settle()
        totals = {
            "seconds": count.seconds,
            "updates": count.updates,
            "coverage": len(runner.collector.coverage),
        }
        log.write(count.steps, totals | runner.means.take() | runner.method.gauges() | runner.task.gauges() | extra)
