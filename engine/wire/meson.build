wire_lib = static_library(
  'wire',
  'address.cpp',
  'arp.cpp',
  'checksum.cpp',
  'drop.cpp',
  'icmp.cpp',
  'ip_options.cpp',
  'tcp_options.cpp',
  dependencies: [base_dep, fmt_dep],
)
wire_dep = declare_dependency(link_with: wire_lib, dependencies: base_dep)
