crypto_dep = dependency('libcrypto', version: '>= 3.0', include_type: 'system')

# IPsec-mb has no pkg-config file. The symbol came with version 1.3.
ipsec_mb_dep = cpp.find_library('IPSec_MB', has_headers: 'intel-ipsec-mb.h', required: get_option('ipsec_mb'))
with_ipsec_mb = (
  ipsec_mb_dep.found()
  and cpp.has_header_symbol('intel-ipsec-mb.h', 'IMB_FEATURE_SELF_TEST', required: get_option('ipsec_mb'))
)
if with_ipsec_mb
  ipsec_mb_dep = declare_dependency(compile_args: '-DHEADWAY_IPSEC_MB', dependencies: ipsec_mb_dep)
endif
summary('TLS records', with_ipsec_mb ? 'IPsec-mb, or OpenSSL on a CPU without AES-NI' : 'OpenSSL')

cipher_lib = static_library(
  'cipher',
  'ipsec_mb_aead.cpp',
  'kdf.cpp',
  'openssl_aead.cpp',
  'protection.cpp',
  'provider.cpp',
  'record.cpp',
  include_directories: source_root,
  dependencies: [cc_dep, crypto_dep, ipsec_mb_dep],
)
cipher_dep = declare_dependency(
  link_with: cipher_lib,
  include_directories: source_root,
  dependencies: [cc_dep, crypto_dep],
)
