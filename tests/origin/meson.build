unit_tests += {'origin': {'sources': files('disk_test.cpp', 'file_service_test.cpp'), 'dependencies': [origin_dep]}}
