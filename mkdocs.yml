site_name: tldr-robot
site_description: Teach a legged robot to walk to any point, with no task reward and no GPU.
use_directory_urls: false  # The built pages then open from a folder, with no server.

theme:
  font: false  # A page loads nothing from elsewhere.
  features: [navigation.sections, navigation.footer, content.code.copy]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true}

nav:
  - Home: index.md
  - Emergency stop: stop.md
  - Try it: [tutorial.md, install.md, run.md]
  - Train: [training.md, safety.md, own-robot.md]
  - First day with a robot: [hardware.md, go1.md, go2.md, logs.md]
  - Fit it: [fit.md]
  - Patrol: [places.md, patrol.md, rough-ground.md]
  - Program it: [python.md, ros.md, bundle.md, gymnasium.md]
  - Reproduce the paper: [benchmarks.md, method.md, experiments.md, pixels.md]
  - Reference: [results.md, evaluation.md, odometry.md, input.md, settings.md, api.md, troubleshooting.md, glossary.md]
