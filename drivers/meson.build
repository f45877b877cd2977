subdir('cipher')

dpdk_dep = dependency('libdpdk', version: '>= 22.11', include_type: 'system')

drivers_lib = static_library(
  'drivers',
  'device.cpp',
  'dma_memory.cpp',
  'eal.cpp',
  'eal_arguments.cpp',
  'heap.cpp',
  'host.cpp',
  'hugepage_pools.cpp',
  'interface_facts.cpp',
  'kernel_interface.cpp',
  'kernel_rings.cpp',
  'memif_guard.cpp',
  'packet_pool.cpp',
  'port.cpp',
  'port_watch.cpp',
  'queue.cpp',
  'quirks.cpp',
  'ring.cpp',
  'rss.cpp',
  'segmenter.cpp',
  'system_files.cpp',
  'tap_device.cpp',
  include_directories: source_root,
  dependencies: [dpdk_dep, fmt_dep, threads_dep],
)
drivers_dep = declare_dependency(
  link_with: drivers_lib,
  include_directories: source_root,
  dependencies: [dpdk_dep, threads_dep],
)
