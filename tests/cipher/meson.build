# On x86-64, only -Dipsec_mb=disabled excuses a build from having that back end.
expects_ipsec_mb = host_machine.cpu_family() == 'x86_64' and not get_option('ipsec_mb').disabled()

unit_tests += {
  'cipher': {
    'sources': files('aead_test.cpp', 'libssl_test.cpp', 'opener_test.cpp', 'rfc8448_test.cpp', 'sealer_test.cpp'),
    'dependencies': [
      cipher_dep,
      dependency('libssl', include_type: 'system'),
      declare_dependency(compile_args: '-DHEADWAY_EXPECTS_IPSEC_MB=@0@'.format(expects_ipsec_mb)),
    ],
  },
}
