unit_tests += {
  'config': {
    'sources': files('config_test.cpp', 'port_test.cpp', 'text_test.cpp', 'tls_files_test.cpp'),
    'dependencies': [config_dep],
  },
}
