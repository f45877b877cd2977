path_lib = static_library('path', 'model.cpp', dependencies: base_dep)
path_text_lib = static_library(
  'path_text',
  'options.cpp',
  'units.cpp',
  dependencies: [base_dep, fmt_dep],
  override_options: startup_code,
)
path_dep = declare_dependency(link_with: [path_text_lib, path_lib], dependencies: [base_dep, fmt_dep])
