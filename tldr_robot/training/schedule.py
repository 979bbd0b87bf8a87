"""When a run logs, validates its policy, saves, and stops."""

import math
import time
from contextlib import closing

from tldr_robot import interrupts, paths
from tldr_robot.learn.ranks import RankError
from tldr_robot.training.checkpoint import save_checkpoint, save_policy
from tldr_robot.training.metrics import MetricsLog
from tldr_robot.training.progress import ProgressDisplay
from tldr_robot.training.run_folder import BEST_POLICY, CHECKPOINT, Run
from tldr_robot.training.storage import load_arrays
from tldr_robot.training.trainer import Trainer

LOGS_PER_VALIDATION = 10


class Schedule:
    """Logs and validations follow the step count, so a seed fixes them. Checkpoints and the end follow the clock."""

    def __init__(self, run: Run, trainer: Trainer, display: ProgressDisplay, started: float) -> None:
        self.folder, self.settings, self.trainer, self.display = run.path, run.settings, trainer, display
        self.origin = started - trainer.count.seconds
        best = self.folder / BEST_POLICY
        self.best = load_arrays(best)[1]["scores"] if best.exists() else {"score": -math.inf}
        self.reached: float | None = None

    @property
    def done(self) -> float:
        count, settings = self.trainer.count, self.settings
        return min(1, count.steps / settings.steps if settings.steps else count.seconds / (60 * settings.own_minutes))

    @property
    def seconds_left(self) -> float | None:
        """With a budget in steps, the first few say nothing about the pace."""
        unknown = self.settings.steps and self.done < 0.02
        return None if unknown else self.trainer.count.seconds * (1 / self.done - 1)

    def train(self) -> None:
        """Train until the budget is spent. If interrupted or if a rank is lost, it saves before it raises."""
        self.trainer.start()
        if self.trainer.ranks.count > 1 and not self.trainer.count.steps:  # This rank could be the one that is lost.
            save_checkpoint(self.folder / CHECKPOINT, self.trainer)
        try:
            self._train()
        except RankError:
            save_checkpoint(self.folder / CHECKPOINT, self.trainer)
            raise
        self.trainer.finish()
        if self.done < 1:
            raise KeyboardInterrupt

    def _train(self) -> None:
        trainer, count = self.trainer, self.trainer.count
        validation_steps = self.settings.validate_steps
        saved_at = shown_at = count.seconds
        with closing(MetricsLog(self.folder, count.steps)) as log, interrupts.deferred() as interrupted:
            while True:
                before = count.steps
                trainer.method.ramp.done = self.done
                trainer.step()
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
                    save_checkpoint(self.folder / CHECKPOINT, trainer)
                    saved_at = time.monotonic() - self.origin
                if last or count.seconds - shown_at >= 0.5:
                    shown_at, left = count.seconds, self.seconds_left
                    self.display.show(self.done, left, count.steps, len(trainer.collector.coverage), self.reached)
                if last:
                    break

    def _validate(self) -> dict[str, float]:
        trainer = self.trainer
        validation = trainer.validate()
        self.reached = validation["reached"]
        scores = {
            **validation,
            "steps": trainer.count.steps,
            "updates": trainer.count.updates,
            "coverage": len(trainer.collector.coverage),
        }
        save_policy(self.folder / paths.LAST_POLICY, trainer, scores)
        if scores["score"] >= self.best["score"] or self.settings.scoring == "paper":
            save_policy(self.folder / BEST_POLICY, trainer, scores)
            self.best = scores
        return {f"trial/{name}": value for name, value in validation.items()}

    def _log(self, log: MetricsLog, extra: dict[str, float]) -> None:
        trainer, count = self.trainer, self.trainer.count
        trainer.settle()
        totals = {
            "seconds": count.seconds,
            "updates": count.updates,
            "coverage": len(trainer.collector.coverage),
        }
        log.write(count.steps, totals | trainer.means.take() | trainer.method.gauges() | trainer.task.gauges() | extra)
