site_name: tldr-robot
site_description: Teach a legged robot to walk to any point, with no task reward and no GPU.
strict: true
use_directory_urls: false  # The built pages then open from a folder, with no server.
validation: {omitted_files: warn, absolute_links: warn, unrecognized_links: warn, anchors: warn}

theme:
  name: material
  font: false  # A page loads nothing from elsewhere.
  features: [navigation.sections, navigation.footer, content.code.copy]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            heading_level: 3
            show_root_heading: true
            show_source: false
            show_bases: false
            show_docstring_attributes: true
            docstring_section_style: list
            members_order: source
            filters: ["!^_"]

nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - How to:
      - Install: install.md
      - Train: training.md
      - Walk to goals: run.md
      - Watch a run: live-view.md
      - Find out what happened: logs.md
      - Find the way in a building: places.md
      - Patrol by lidar: patrol.md
      - Cross rough ground, and get up: rough-ground.md
      - Drive a real robot: hardware.md
      - Drive a Go1: go1.md
      - Drive a Go2: go2.md
      - Fit the simulator to your robot: fit.md
      - Use ROS 2: ros.md
      - Add your own robot: own-robot.md
      - Change the safety rewards: safety.md
      - Score a policy: evaluation.md
      - Run experiments: experiments.md
      - Use Gymnasium: gymnasium.md
      - Use Python: python.md
      - Troubleshoot: troubleshooting.md
  - Results:
      - Sim-to-real: sim-to-real.md
      - Performance: performance.md
      - The paper's benchmarks: benchmarks.md
      - Pixels: pixels.md
      - Other tools: comparison.md
  - Reference:
      - The method: method.md
      - Control rate and gains: control.md
      - Odometry and navigation: odometry.md
      - The bundle: bundle.md
      - Settings: settings.md
      - Input and its limits: input.md
      - Python reference: api.md
      - Glossary: glossary.md
      - Architecture: architecture.md
