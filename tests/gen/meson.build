unit_tests += {
  'gen': {
    'sources': files(
      'extensions_test.cpp',
      'http_load_test.cpp',
      'link_test.cpp',
      'options_test.cpp',
      'response_test.cpp',
      'syn_flood_test.cpp',
    ),
    'dependencies': [gen_dep],
  },
}
