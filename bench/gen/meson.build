# The client and what the link does to a frame, with no DPDK, so that tests run it in virtual time.
gen_lib = static_library(
  'gen',
  'http_load.cpp',
  'link_frame.cpp',
  'response.cpp',
  'settings.cpp',
  'socket.cpp',
  'station.cpp',
  'stats.cpp',
  'syn_flood.cpp',
  'workload.cpp',
  dependencies: [wire_dep, fmt_dep],
)

# Never on the data path, and their libraries take long to optimise.
gen_text_lib = static_library(
  'gen_text',
  'options.cpp',
  'report.cpp',
  dependencies: [
    wire_dep,
    fmt_dep,
    dependency('CLI11', include_type: 'system'),
    dependency('nlohmann_json', include_type: 'system'),
  ],
  override_options: ['optimization=0'],
)

gen_dep = declare_dependency(link_with: [gen_text_lib, gen_lib], dependencies: [path_dep, wire_dep, fmt_dep])

executable(
  'headway-gen',
  'console.cpp',
  'main.cpp',
  'poller.cpp',
  'relay.cpp',
  dependencies: [gen_dep, drivers_dep],
  install: true,
)
