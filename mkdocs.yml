site_name: symkoop
site_description: Koopman frequencies and eigenfunctions straight from equations of motion
use_directory_urls: false

theme:
  name: readthedocs
  highlightjs: false

extra_css: [site.css]

nav:
  - Home: index.md
  - Getting started:
      - Tutorial: tutorial.md
      - When to pulse a neuron: tutorial-neuron.md
      - A neuron's diagram: tutorial-bifurcations.md
      - Glossary: glossary.md
  - Giving a system:
      - Writing a system: file-format.md
      - XPPAUT files: xppaut.md
      - SBML models: sbml.md
      - Resets, maps and delays: kinds.md
      - Equations with noise: noise.md
      - Your own samples: data.md
  - Using symkoop:
      - Results: results.md
      - Chaos: chaos.md
      - Around the attractor: basin.md
      - Every attractor: attractors.md
      - Bifurcations: bifurcations.md
      - Batches and sweeps: batch.md
      - Clusters: cluster.md
      - Numba functions: numba.md
  - Reference:
      - Commands and options: reference.md
      - Python API: api.md
      - Saved files: saved-format.md
  - How it works:
      - The method: method.md
      - The pilot run and sampling: sampling.md
      - Accuracy: accuracy.md
      - Speed: speed.md
      - Architecture: architecture.md
      - References: references.md

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            allow_inspection: false
            docstring_style: numpy
            docstring_section_style: list
            filters: ["!^_", "^__call__$"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false
