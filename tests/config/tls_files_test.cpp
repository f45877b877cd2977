#include <gmock/gmock.h>

#include "engine/config/config.hpp"
#include "tests/config/folder.hpp"
#include "tests/handshake/pki.hpp"

namespace headway::config {
namespace {

namespace pki = tls::test;

class TlsFolder : public testing::Test {
 protected:
  static constexpr const char* one_pair = "certificate = 'a.pem'\nkey = 'a.key'";

  TlsFolder() {
    listen("tls = true");
    write("a", leaf);
  }

  // `tls` is the sixth line.
  void listen(const std::string& tls) const {
    folder.write("ports/e0.toml", "device = 'net_tap0'\naddresses = ['198.18.0.1/24']\n\n[[listen]]\nport = 443\n" +
                                      tls + "\n[[listen]]\nport = 80");
  }

  void write(const std::string& name, const pki::Issued& issued) const {
    folder.write(name + ".pem", issued.pem() + pki::intermediate().pem());
    folder.write(name + ".key", issued.key_pem());
  }

  // `top` is the first line, and `site` starts on the sixth.
  [[nodiscard]] Config load_with(const std::string& site = one_pair, const std::string& top = "") const {
    folder.write("headway.toml", top + "\ncores = [1]\n[[site]]\nhosts = ['edge.test']\nroot = '.'\n" + site);
    return load(folder.path());
  }

  void expect_refusal(const std::string& message, const std::string& site = one_pair,
                      const std::string& top = "") const {
    EXPECT_THAT(refusal_of([&] { return load_with(site, top); }), testing::ContainsRegex(message));
  }

  void expect_refused_chain(const std::string& text, const std::string& cause) const {
    folder.write("a.pem", text);
    expect_refusal("headway.toml:6: certificate: .*/a.pem. " + cause);
  }

  void expect_refused_key(const std::string& text, const std::string& cause) const {
    folder.write("a.key", text);
    expect_refusal("headway.toml:7: key: .*/a.key. " + cause);
  }

  Folder folder;
  pki::Issued leaf = pki::issue({});
};

TEST_F(TlsFolder, EverySettingTakesEffectAndPrintsBack) {
  const std::string secret(64, 'c');
  write("r", pki::issue({.key = pki::rsa_key()}));
  folder.write("t.key", secret);
  const Config config = load_with("certificate = ['a.pem', 'r.pem']\nkey = ['a.key', 'r.key']",
                                  "tls_memory = '2MiB'\nticket_keys = 't.key'");
  EXPECT_EQ(config.tls_memory, 2'097'152);
  EXPECT_THAT(config.ports.at(0).tcp.listen, testing::ElementsAre(443, 80));
  EXPECT_THAT(config.ports.at(0).tcp.tls, testing::ElementsAre(443));
  EXPECT_THAT(config.faults, testing::IsEmpty());
  EXPECT_THAT(config.warnings, testing::IsEmpty());
  const auto& identities = config.credentials->site_for("edge.test")->identities;
  ASSERT_EQ(identities.size(), 2);
  EXPECT_EQ(identities[0]->chain.certificates.size(), 2);
  EXPECT_EQ(identities[1]->chain.key_type, tls::KeyType::rsa);

  const std::string text = to_toml(config);
  EXPECT_THAT(text, testing::HasSubstr("port = 443\ntls = true\n\n[[ports.e0.listen]]\nport = 80\ntls = false"));
  EXPECT_THAT(text, testing::ContainsRegex(R"(tls_memory = "2MiB".ticket_keys = ".*/t.key".*key = \[".*/a.key", )"));
  EXPECT_THAT(text, testing::Not(testing::HasSubstr(secret)));
  folder.write("headway.toml", text.substr(0, text.find("[ports.")));
  EXPECT_EQ(to_toml(load(folder.path())), text);
}

TEST_F(TlsFolder, TakesPemAsToolsAndEditorsLeaveIt) {
  const std::string old_form = pki::written_by([&](BIO* out) {
    PEM_write_bio_Parameters(out, leaf.key.get());
    PEM_write_bio_PrivateKey_traditional(out, leaf.key.get(), nullptr, nullptr, 0, nullptr, nullptr);
  });
  std::string text = "\xEF\xBB\xBF";
  for (const char c : leaf.pem() + "subject=Intermediate\n\n" + pki::intermediate().pem() + old_form) {
    text += c == '\n' ? "\r\n" : std::string{c};
  }
  folder.write("both.pem", text.substr(0, text.size() - 2));
  const Config config = load_with("certificate = 'both.pem'\nkey = 'both.pem'");
  EXPECT_EQ(config.credentials->site_for("")->identities.at(0)->chain.certificates.size(), 2);

  std::erase(text, '\n');
  folder.write("both.pem", text);
  EXPECT_NE(load_with("certificate = 'both.pem'\nkey = 'both.pem'").credentials, nullptr);
}

TEST_F(TlsFolder, SitesThatNameTheSameFilesShareThem) {
  const Config config = load_with(one_pair + std::string{"\n[[site]]\nhosts = ['*.test']\nroot = '.'\n"} + one_pair);
  EXPECT_EQ(config.credentials->site_for("edge.test")->identities, config.credentials->site_for("b.test")->identities);
}

TEST_F(TlsFolder, RefusesSettingsThatDoNotFitTogether) {
  expect_refusal("e0.toml:6: tls: no site has a certificate", "");
  expect_refusal(":6: certificate: its key is missing", "certificate = 'a.pem'");
  expect_refusal(":6: key: its certificate is missing", "key = 'a.key'");
  expect_refusal(":7: key: this names 1 and certificate names 2", "certificate = ['a.pem', 'a.pem']\nkey = 'a.key'");
  expect_refusal(":6: certificate: an ECDSA certificate is given twice",
                 "certificate = ['a.pem', 'a.pem']\nkey = ['a.key', 'a.key']");
  expect_refusal(":6: certificate: the list is empty", "certificate = []\nkey = []");
  expect_refusal(":7: key: expected a string", "certificate = 'a.pem'\nkey = true");
  expect_refusal(":6: tls: this key belongs in a ..listen.. table", "tls = true");
  expect_refusal(":1: tls_memory: .* out of range", one_pair, "tls_memory = '1KiB'");
}

TEST_F(TlsFolder, RefusesFilesThatCannotBeRead) {
  expect_refusal(":6: certificate: .*/b.pem. cannot be read: No such file", "certificate = 'b.pem'\nkey = 'a.key'");
  expect_refusal(":7: key: .*/ports. is a folder", "certificate = 'a.pem'\nkey = 'ports'");
  expect_refused_key(leaf.pem(), "has no private key");
  expect_refused_key("-----BEGIN PRIVATE KEY-----\nAAAA\n-----END PRIVATE KEY-----\n", "has a damaged");
  expect_refused_chain("", "is empty");
  expect_refused_chain(std::string(2 << 20, '\n'), "is over 1 MiB");
  expect_refused_chain(leaf.der(), "has no certificate in PEM form");
  expect_refused_chain(leaf.key_pem(), "has no certificate in PEM form");
  expect_refused_chain(leaf.pem() + leaf.pem().substr(0, 200), "is damaged or cut short in its PEM block 2");
  expect_refused_chain("-----BEGIN CERTIFICATE-----\nAAAA\n-----END CERTIFICATE-----\n", "has a cert.* is damaged");
}

TEST_F(TlsFolder, DoesNotRepeatAKeyThatWasPastedForItsPath) {
  const std::string key = leaf.key_pem();
  const std::string refusal = refusal_of([&] { return load_with("certificate = 'a.pem'\nkey = '''" + key + "'''"); });
  EXPECT_THAT(refusal, testing::HasSubstr(":7: key: this takes the path of a file"));
  EXPECT_THAT(refusal, testing::Not(testing::HasSubstr(key.substr(40, 20))));
  expect_refusal(":1: ticket_keys: this takes the path", one_pair, "ticket_keys = '" + std::string(64, 'c') + "'");
}

TEST_F(TlsFolder, RefusesAnEncryptedKeyInEitherForm) {
  for (const auto writer : {PEM_write_bio_PrivateKey, PEM_write_bio_PrivateKey_traditional}) {
    expect_refused_key(pki::written_by([&](BIO* out) {
                         writer(out, leaf.key.get(), EVP_aes_128_cbc(), as_octets("word").data(), 4, nullptr, nullptr);
                       }),
                       "is encrypted");
  }
}

TEST_F(TlsFolder, RefusesAKeyThatIsNotTheCertificates) {
  const std::string mismatch = "does not match the first certificate in .*/a.pem";
  expect_refused_key(pki::issue({}).key_pem(), mismatch);
  expect_refused_key(pki::issue({.key = pki::rsa_key()}).key_pem(), mismatch);

  // RFC 5915 §3: the secret number is bytes 7 to 38, and the public point after it is left whole.
  std::string der = pki::written_by([&](BIO* out) { i2d_PrivateKey_bio(out, leaf.key.get()); });
  der.at(20) ^= 1;
  expect_refused_key(pki::written_by([&](BIO* out) {
                       PEM_write_bio(out, "EC PRIVATE KEY", "", as_octets(der).data(), std::ssize(der));
                     }),
                     mismatch);
}

TEST_F(TlsFolder, RefusesChainsThatClientsWould) {
  const pki::Issued small = pki::issue({.key = pki::rsa_key(1024)});
  expect_refused_chain(small.pem(), "has a certificate that has a weak key, of 1024 bits");
  expect_refused_chain(leaf.pem() + small.pem(), "has an issuer's certificate .number 2. that has a weak key");
  expect_refused_chain(pki::issue({.digest = EVP_sha1()}).pem(), ".* weak signature, ecdsa-with-SHA1");
  expect_refused_chain(pki::issue({.key = pki::ec_key("secp256k1")}).pem(), ".* unsupported key .secp256k1");
  expect_refused_chain(pki::intermediate().pem() + leaf.pem(), "starts with .* put the site's own first");
  expect_refused_chain(pki::issue({.padding = tls::max_chain_size}).pem(), "has over 24 KiB");
}

TEST_F(TlsFolder, ACertificateOutOfDateSpoilsOnlyItsSite) {
  const auto expect_fault = [&](const std::string& cause) {
    const Config config = load_with();
    EXPECT_THAT(config.faults, testing::ElementsAre(testing::ContainsRegex(":6: certificate: .*/a.pem. " + cause)));
    EXPECT_NE(config.credentials, nullptr);
  };
  folder.write("a.pem", leaf.pem() + pki::issue({.first_day = -9, .last_day = -1, .authority = true}).pem());
  expect_fault("has an issuer's certificate .number 2. that expired");
  write("a", pki::issue({.first_day = 1}));
  expect_fault("has a certificate that is not yet valid");

  const pki::Issued old = pki::issue({.first_day = -20'000});
  ASN1_TIME_set_string_X509(X509_getm_notAfter(old.certificate.get()), "20200229123456Z");
  X509_sign(old.certificate.get(), pki::intermediate().key.get(), EVP_sha256());
  write("a", old);
  expect_fault("has a certificate that expired at 2020-02-29 12:34:56 UTC");
}

TEST_F(TlsFolder, WarnsOfLikelySlips) {
  write("a", pki::issue({.name = "*.edge.test"}));
  EXPECT_THAT(load_with().warnings,
              testing::ElementsAre(testing::ContainsRegex(R"(:6: certificate: .*a.pem. is not for \["edge.test"\])")));
  write("a", leaf);
  listen("tls = false");
  EXPECT_THAT(load_with().warnings, testing::ElementsAre(testing::HasSubstr(":6: certificate: no listener has tls")));
  EXPECT_EQ(load_with().credentials, nullptr);
}

TEST_F(TlsFolder, TicketSecretsAreLongAndHexadecimal) {
  const std::string secret(64, 'c');
  const auto key_name = [&](const std::string& text) {
    folder.write("t.key", text);
    return load_with(one_pair, "ticket_keys = 't.key'").credentials->ticket_keys().ring_for({}).at(0)->name;
  };
  // openssl kdf -keylen 16 -kdfopt digest:SHA256 -kdfopt hexkey:cc… -kdfopt "info:headway ticket key 0" HKDF
  const std::array<std::uint8_t, 16> derived{0x96, 0xb8, 0xe5, 0x73, 0xc7, 0xff, 0xde, 0xb2,
                                             0xd1, 0x22, 0xd5, 0xfe, 0x52, 0x46, 0x42, 0x4d};
  EXPECT_EQ(key_name(secret), derived);
  EXPECT_EQ(key_name("\xEF\xBB\xBF# new\r\n\r\n " + std::string(64, 'C') + " # May\r\n" + std::string(96, '1')),
            derived);

  std::string nine;
  for (int i = 0; i < 9; ++i) nine += secret + "\n";
  for (const auto& [text, cause] : std::vector<std::pair<std::string, std::string>>{
           {secret + "\r\n" + secret.substr(2), "line 2 that is too short"},
           {secret + "c", "odd number"},
           {secret + "zz", "not hexadecimal"},
           {std::string(258, 'c'), "too long"},
           {"# none\n", "has no secret"},
           {nine, "over 8 secrets"}}) {
    const std::string& content = text;
    EXPECT_THAT(refusal_of([&] { return key_name(content); }),
                testing::AllOf(testing::ContainsRegex(":1: ticket_keys: .*/t.key. .*" + cause),
                               testing::Not(testing::HasSubstr("cccccccc"))));
  }
}

}  // namespace
}  // namespace headway::config
