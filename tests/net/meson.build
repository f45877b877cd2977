unit_tests += {
  'net': {
    'sources': files('addressing_test.cpp', 'interface_test.cpp', 'neighbours_test.cpp'),
    'dependencies': [net_dep],
  },
}
