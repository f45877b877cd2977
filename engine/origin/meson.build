cpp.has_header('readerwriterqueue/readerwriterqueue.h', required: true)

origin_lib = static_library(
  'origin',
  files('disk.cpp', 'file_client.cpp', 'file_loader.cpp', 'file_service.cpp', 'media_type.cpp'),
  dependencies: [cache_dep, fmt_dep, threads_dep, xxhash_dep],
)
origin_dep = declare_dependency(link_with: origin_lib, dependencies: [cache_dep, threads_dep])
