# Used as a header alone, so that the hash of a short key is inlined.
xxhash_dep = dependency('libxxhash', include_type: 'system').partial_dependency(compile_args: true, includes: true)

net_lib = static_library(
  'net',
  'addressing.cpp',
  'interface.cpp',
  'messenger.cpp',
  'neighbour_table.cpp',
  'neighbours.cpp',
  'network_limit.cpp',
  'passage.cpp',
  'prefix.cpp',
  dependencies: [wire_dep, xxhash_dep],
)
net_dep = declare_dependency(link_with: net_lib, dependencies: wire_dep)
