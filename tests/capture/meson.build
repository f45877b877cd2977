unit_tests += {'capture': {'sources': files('capture_test.cpp'), 'dependencies': [capture_dep, base_dep, test_port_dep, pcap_dep]}}
