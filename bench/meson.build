subdir('path')
subdir('gen')
if get_option('benchmarks')
  subdir('micro')
endif
