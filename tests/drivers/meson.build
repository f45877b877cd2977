test_port_lib = static_library(
  'test_port',
  'offload_model.cpp',
  'test_port.cpp',
  dependencies: [drivers_dep, cpp.find_library('rte_net_ring')],
)
test_port_dep = declare_dependency(link_with: test_port_lib, dependencies: drivers_dep)

unit_tests += {
  'drivers': {'sources': files('host_test.cpp', 'packet_test.cpp', 'port_test.cpp'), 'dependencies': [test_port_dep]},
}
