unit_tests += {
  'cache': {'sources': files('http_date_test.cpp', 'store_test.cpp'), 'dependencies': [cache_dep, threads_dep]},
}
