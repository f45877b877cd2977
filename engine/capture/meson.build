pcap_dep = dependency('libpcap', include_type: 'system')

# What runs for each packet, in a worker or in the command.
recording_lib = static_library(
  'recording',
  'collector.cpp',
  'filter.cpp',
  'pcapng.cpp',
  'recorder.cpp',
  'timeline.cpp',
  dependencies: [base_dep, drivers_dep, fmt_dep, pcap_dep],
  override_options: ['unity=on', 'unity_size=100'],
)
capture_lib = static_library(
  'capture',
  'client.cpp',
  'output_file.cpp',
  'protocol.cpp',
  'service.cpp',
  'shared_rings.cpp',
  link_with: recording_lib,
  dependencies: [base_dep, config_dep, control_dep, drivers_dep, fmt_dep, dependency('nlohmann_json', include_type: 'system')],
  override_options: startup_code,
)
capture_dep = declare_dependency(link_with: capture_lib, include_directories: source_root)
