subdir('path')
subdir('gen')
subdir('sim')
if get_option('benchmarks')
  subdir('micro')
endif
