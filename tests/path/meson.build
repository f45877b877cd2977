unit_tests += {'path': {'sources': files('options_test.cpp', 'path_test.cpp'), 'dependencies': [path_dep]}}
