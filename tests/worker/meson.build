unit_tests += {
  'worker': {
    'sources': files(
      'buffers_test.cpp',
      'exhaustion_test.cpp',
      'icmp_steering_test.cpp',
      'packetizer_test.cpp',
      'rig.cpp',
      'steering_test.cpp',
    ),
    'dependencies': [datapath_dep, test_port_dep, rapidcheck_dep],
  },
}
