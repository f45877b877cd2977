unit_tests += {
  'cache': {
    'sources': files('eviction_test.cpp', 'http_date_test.cpp', 'store_test.cpp'),
    'dependencies': [cache_dep, threads_dep],
  },
}
