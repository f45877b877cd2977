base_lib = static_library('base', 'pages.cpp', 'timer_wheel.cpp', include_directories: source_root, dependencies: cc_dep)
base_dep = declare_dependency(link_with: base_lib, include_directories: source_root, dependencies: cc_dep)
