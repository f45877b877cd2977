# Another project links it in, and does not want it installed unless it has asked for the edge too.
cc_installed = not meson.is_subproject() or get_option('edge').enabled()

cc_include = include_directories('include')
cc_lib = static_library(
  'headway-cc',
  'bbr.cpp',
  'bbr_model.cpp',
  'bbr_states.cpp',
  'congestion.cpp',
  'cubic.cpp',
  'delivery_rate.cpp',
  'full_path.cpp',
  'hystart.cpp',
  'initial_window.cpp',
  'pacer.cpp',
  'prr.cpp',
  'window.cpp',
  include_directories: cc_include,
  pic: true,
  install: cc_installed,
)
cc_dep = declare_dependency(link_with: cc_lib, include_directories: cc_include)
meson.override_dependency('headway-cc', cc_dep)

if cc_installed
  install_subdir('include/headway', install_dir: get_option('includedir'))
  import('pkgconfig').generate(cc_lib, description: 'TCP congestion control with no I/O, clock or allocation')
endif
