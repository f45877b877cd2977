wire_lib = static_library(
  'wire',
  'address.cpp',
  'checksum.cpp',
  'drop.cpp',
  'parse_ip.cpp',
  'parse_tcp.cpp',
  'write.cpp',
  dependencies: [base_dep, fmt_dep],
)
wire_dep = declare_dependency(link_with: wire_lib, dependencies: base_dep)
