cpp.has_header('readerwriterqueue/readerwriterqueue.h', required: true)

# Debian ships llhttp as C sources, with the header in a folder beside them.
llhttp_dir = get_option('llhttp_dir')
llhttp_headers = []
foreach folder : [llhttp_dir, llhttp_dir / '../include', llhttp_dir / '../include/llhttp']
  if import('fs').is_file(folder / 'llhttp.h')
    llhttp_headers += include_directories(folder, is_system: true)
  endif
endforeach
if llhttp_headers.length() == 0
  error('llhttp is not in ' + llhttp_dir + ': run deploy/install-deps, or name its folder with -Dllhttp_dir')
endif

llhttp_lib = static_library(
  'llhttp',
  files(llhttp_dir / 'api.c', llhttp_dir / 'http.c', llhttp_dir / 'llhttp.c'),
  c_args: ['-DLLHTTP_STRICT_MODE=1', '-w'],
  include_directories: llhttp_headers,
  override_options: ['unity=off'],  # its files declare the same functions with different types
)
llhttp_dep = declare_dependency(link_with: llhttp_lib, include_directories: llhttp_headers)

curl_dep = dependency('libcurl', version: '>= 7.87', include_type: 'system')
ssl_dep = dependency('libssl', include_type: 'system')

origin_lib = static_library(
  'origin',
  files(
    'curl_call.cpp',
    'curl_loop.cpp',
    'curl_upstream.cpp',
    'disk.cpp',
    'file_client.cpp',
    'file_loader.cpp',
    'file_service.cpp',
    'forwarding.cpp',
    'ledger.cpp',
    'media_type.cpp',
    'response_reader.cpp',
    'trip.cpp',
  ),
  dependencies: [cache_dep, wire_dep, curl_dep, ssl_dep, llhttp_dep, fmt_dep, threads_dep, xxhash_dep],
)
origin_dep = declare_dependency(link_with: origin_lib, dependencies: [cache_dep, wire_dep, threads_dep])
