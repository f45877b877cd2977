unit_tests += {
  'sharing': {
    'sources': files('../worker/rig.cpp', 'idler_test.cpp', 'passage_test.cpp', 'port_test.cpp'),
    'dependencies': [datapath_dep, test_port_dep],
  },
}
