unit_tests += {'host': {'sources': files('check_test.cpp'), 'dependencies': [host_dep]}}
