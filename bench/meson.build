subdir('path')
subdir('gen')
subdir('sim')
if get_option('benchmarks')
  subdir('desk')
  subdir('micro')
endif
