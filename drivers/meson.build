dpdk_dep = dependency('libdpdk', version: '>= 22.11', include_type: 'system')
drivers_dep = declare_dependency(include_directories: source_root, dependencies: [dpdk_dep, threads_dep])
