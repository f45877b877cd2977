ssl_dep = dependency('libssl', version: '>= 3.0', include_type: 'system')

handshake_lib = static_library(
  'handshake',
  'certificate.cpp',
  'conversation.cpp',
  'handshake.cpp',
  'openssl.cpp',
  'secret_file.cpp',
  'switchboard.cpp',
  'ticket_keys.cpp',
  'ticket_office.cpp',
  'wallet.cpp',
  dependencies: [base_dep, cipher_dep, ssl_dep, fmt_dep],
  # The time goes in OpenSSL, and this is the quickest to compile.
  override_options: ['unity=on', 'unity_size=100', 'optimization=1'],
)
handshake_dep = declare_dependency(link_with: handshake_lib, dependencies: [base_dep, cipher_dep, ssl_dep])

tls_lib = static_library(
  'tls',
  'buffer_pool.cpp',
  'layer.cpp',
  'layer_handshake.cpp',
  'layer_input.cpp',
  'layer_output.cpp',
  'layer_wind_down.cpp',
  'signals.cpp',
  dependencies: [tcp_dep, handshake_dep],
  override_options: ['unity=on', 'unity_size=100'],
)
tls_dep = declare_dependency(link_with: tls_lib, dependencies: [tcp_dep, handshake_dep])
