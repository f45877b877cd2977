#include "tests/handshake/rig.hpp"

namespace headway::tls::test {
namespace {

using cipher::Algorithm;

std::shared_ptr<const Credentials> both_key_types() {
  return credentials({{{"*"}, {identity({.key = rsa_key()}), identity()}}});
}

TEST(Handshake, EverySuiteCarriesDataWhenNewAndWhenResumed) {
  Rig rig{both_key_types()};
  for (const auto& [suite, algorithm] :
       std::vector<std::pair<std::string, Algorithm>>{{"TLS_AES_128_GCM_SHA256", Algorithm::aes_128_gcm},
                                                      {"TLS_AES_256_GCM_SHA384", Algorithm::aes_256_gcm},
                                                      {"TLS_CHACHA20_POLY1305_SHA256", Algorithm::chacha20_poly1305},
                                                      {"ECDHE-ECDSA-AES128-GCM-SHA256", Algorithm::aes_128_gcm},
                                                      {"ECDHE-ECDSA-AES256-GCM-SHA384", Algorithm::aes_256_gcm},
                                                      {"ECDHE-ECDSA-CHACHA20-POLY1305", Algorithm::chacha20_poly1305},
                                                      {"ECDHE-RSA-AES128-GCM-SHA256", Algorithm::aes_128_gcm},
                                                      {"ECDHE-RSA-AES256-GCM-SHA384", Algorithm::aes_256_gcm},
                                                      {"ECDHE-RSA-CHACHA20-POLY1305", Algorithm::chacha20_poly1305}}) {
    Offer offer{.version = suite.starts_with("TLS") ? TLS1_3_VERSION : TLS1_2_VERSION, .suites = suite.c_str()};
    for (const bool resumed : {false, true}) {
      Outcome outcome = rig.connect(offer);
      EXPECT_EQ(outcome.agreement.keys.server.algorithm, algorithm) << suite;
      EXPECT_EQ(outcome.agreement.resumed, resumed) << suite;
      EXPECT_EQ(outcome.agreement.max_content, 16'384);
      ASSERT_TRUE(rig.carries_data(outcome)) << suite;
      offer.session = outcome.client.session();
    }
  }
}

TEST_P(BothVersions, CarriesDataForAClientThatWantsNoTicket) {
  Rig rig;
  Client client{offer()};
  SSL_set_options(client.ssl(), SSL_OP_NO_TICKET);
  SSL_clear_options(client.ssl(), SSL_OP_ENABLE_MIDDLEBOX_COMPAT);
  Outcome outcome = rig.play(std::move(client));
  EXPECT_TRUE(rig.carries_data(outcome));
}

TEST_P(BothVersions, PrefersAes128UnlessTheClientPutsChaChaFirst) {
  Rig rig;
  const std::string aes128 = tls13() ? "TLS_AES_128_GCM_SHA256:" : "ECDHE-ECDSA-AES128-GCM-SHA256:";
  const std::string aes256 = tls13() ? "TLS_AES_256_GCM_SHA384:" : "ECDHE-ECDSA-AES256-GCM-SHA384:";
  const std::string chacha = tls13() ? "TLS_CHACHA20_POLY1305_SHA256:" : "ECDHE-ECDSA-CHACHA20-POLY1305:";
  const auto chosen = [&](const std::string& suites) {
    return rig.connect(offer({.suites = suites.c_str()})).agreement.keys.client.algorithm;
  };
  EXPECT_EQ(chosen(chacha + aes128 + aes256), Algorithm::chacha20_poly1305);
  const Outcome outcome = rig.connect(offer({.suites = (aes256 + chacha + aes128).c_str()}));
  EXPECT_EQ(SSL_get_cipher_name(outcome.client.ssl()) + std::string{":"}, aes128);
}

TEST_P(BothVersions, PrefersEcdsaAndKeepsRsaForClientsThatLackIt) {
  Rig rig{both_key_types()};
  const auto key_type = [&](const char* signatures) {
    const Outcome outcome = rig.connect(offer({.signatures = signatures}));
    EXPECT_TRUE(outcome.done());
    return EVP_PKEY_get_base_id(X509_get0_pubkey(SSL_get0_peer_certificate(outcome.client.ssl())));
  };
  EXPECT_EQ(key_type("rsa_pss_rsae_sha256:ECDSA+SHA256"), EVP_PKEY_EC);
  EXPECT_EQ(key_type("rsa_pss_rsae_sha256"), EVP_PKEY_RSA);
}

TEST_P(BothVersions, SignsAndExchangesKeysOnEveryCurve) {
  for (const char* curve : {"P-256", "P-384", "P-521"}) {
    Rig rig{credentials({{{"*"}, {identity({.key = ec_key(curve)})}}})};
    EXPECT_TRUE(rig.connect(offer({.groups = (curve + std::string{curve[2] == '5' ? ":X25519" : ""}).c_str()})).done());
  }
}

TEST(Handshake, RefusesOldVersions) {
  for (const int version : {TLS1_VERSION, TLS1_1_VERSION}) {
    const Outcome outcome = Rig{}.connect({.version = version});
    EXPECT_EQ(outcome.failure, Failure::old_version);
    EXPECT_EQ(outcome.client.alert(), 70);  // protocol_version, RFC 8446 §D.2
  }
}

TEST(Handshake, RefusesWhatIsNotAeadWithEcdheAndAStrongSignature) {
  Rig rig{both_key_types()};
  for (const Offer& offer :
       std::vector<Offer>{{.version = TLS1_2_VERSION, .suites = "ALL:COMPLEMENTOFALL:!ECDHE+AESGCM:!ECDHE+CHACHA20"},
                          {.version = TLS1_2_VERSION, .signatures = "ECDSA+SHA1:RSA+SHA1"},
                          {.suites = "TLS_AES_128_CCM_8_SHA256"},
                          {.groups = "ffdhe2048"},
                          {.signatures = "ed25519"}}) {
    const Outcome outcome = rig.connect(offer);
    EXPECT_EQ(outcome.failure, Failure::nothing_in_common);
    EXPECT_EQ(outcome.client.alert(), 40);  // handshake_failure
  }
}

// RFC 7301 §3.2.
TEST_P(BothVersions, ChoosesTheApplicationProtocol) {
  Rig rig;
  for (const auto& [offered, chosen] :
       std::vector<std::pair<std::vector<std::string>, std::string>>{{{"http/1.1", "h2"}, "h2"},
                                                                     {{"h2c", "http/1.0", "http/1.1"}, "http/1.1"},
                                                                     {{"spdy/3", "http/1.0"}, "http/1.0"},
                                                                     {{}, ""}}) {
    const Outcome outcome = rig.connect(offer({.protocols = offered}));
    ASSERT_TRUE(outcome.done());
    const std::uint8_t* name = nullptr;
    unsigned size = 0;
    SSL_get0_alpn_selected(outcome.client.ssl(), &name, &size);
    EXPECT_EQ(as_text({name, size}), chosen);
    EXPECT_EQ(outcome.agreement.protocol, chosen == "h2" ? Protocol::http2 : Protocol::http1);
  }
  const Outcome outcome = rig.connect(offer({.protocols = {"h3", "h", "H2"}}));
  EXPECT_EQ(outcome.failure, Failure::no_protocol);
  EXPECT_EQ(outcome.client.alert(), 120);  // no_application_protocol
}

// RFC 6066 §4. The chain is the longest that is allowed, and the name makes the ticket span records.
TEST_P(BothVersions, AgreesOnSmallerRecords) {
  const std::size_t plain = issue({}).der().size() + intermediate().der().size();
  Rig rig{credentials({{{"*"}, {identity({.padding = max_chain_size - plain - 40})}}})};
  for (const auto& [code, size] : {std::pair<std::uint8_t, int>{1, 512}, {2, 1024}, {3, 2048}, {4, 4096}}) {
    Offer small = offer({.name = std::string(250, 'a'), .max_fragment = code});
    for (const bool resumed : {false, true}) {
      Outcome outcome = rig.connect(small);
      EXPECT_EQ(outcome.agreement.max_content, size);
      EXPECT_EQ(outcome.agreement.resumed, resumed);
      ASSERT_TRUE(rig.carries_data(outcome));
      small.session = outcome.client.session();
    }
  }
}

TEST_P(BothVersions, ChoosesTheCertificateByName) {
  const auto site = [](const std::string& host) { return CertifiedSite{{host}, {identity({.name = host})}}; };
  Rig rig{credentials({site("a.test"), site("*.a.test"), site("*.b.a.test"), site("c.a.test")})};
  const auto subject = [&](const std::string& name) { return rig.connect(offer({.name = name})).subject(); };
  EXPECT_EQ(subject("A.Test."), "a.test");
  EXPECT_EQ(subject("b.a.test"), "*.a.test");
  EXPECT_EQ(subject("x.y.a.test"), "*.a.test");
  EXPECT_EQ(subject("x.b.a.test"), "*.b.a.test");
  EXPECT_EQ(subject("c.a.test"), "c.a.test");
  EXPECT_EQ(subject(""), "a.test");

  for (const char* name : {"xa.test", ".a.test", "a.test.evil"}) {
    const Outcome outcome = rig.connect(offer({.name = name}));
    EXPECT_EQ(outcome.failure, Failure::unknown_name);
    EXPECT_EQ(outcome.client.alert(), 112);  // unrecognized_name, RFC 6066 §3
  }

  Rig open{credentials({site("a.test"), {{"*"}, {identity({.name = "any"})}}})};
  EXPECT_EQ(open.connect(offer({.name = "b.test"})).subject(), "any");
  EXPECT_EQ(open.connect(offer({.name = ""})).subject(), "any");
}

}  // namespace
}  // namespace headway::tls::test
