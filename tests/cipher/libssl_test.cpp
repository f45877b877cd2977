// libssl shakes hands with itself in memory. Our record layer then takes the server's place, and talks to the client.
#include <openssl/ssl.h>

#include <map>
#include <sstream>

#include "tests/cipher/records.hpp"

namespace headway::cipher::testing {
namespace {

template <typename T>
using Owned = std::unique_ptr<T, void (*)(T*)>;

class Libssl : public SuiteTest {
 protected:
  void SetUp() override {
    configure();
    client.reset(SSL_new(context.get()));
    const Owned<SSL> server{SSL_new(context.get()), SSL_free};
    BIO* clients_end = nullptr;
    ASSERT_EQ(BIO_new_bio_pair(&clients_end, 65'536, &wire, 65'536), 1);
    SSL_set_bio(client.get(), clients_end, clients_end);
    BIO_up_ref(wire);
    SSL_set_bio(server.get(), wire, wire);
    SSL_set_app_data(client.get(), this);
    for (int flight = 0; flight < 3; ++flight) {
      SSL_connect(client.get());
      SSL_accept(server.get());
    }
    ASSERT_TRUE(SSL_is_init_finished(client.get()) && SSL_is_init_finished(server.get()));

    ConnectionKeys both = tls13() ? tls13_keys() : tls12_keys();
    sealer = Sealer{provider, std::move(both.server)};
    opener = Opener{provider, std::move(both.client)};
  }

  void TearDown() override { BIO_free(wire); }

  void expect_exchange(std::size_t size) {
    const Buffer content = noise(size);
    send(sealed_by(sealer, content));
    Buffer got(max_content);
    ASSERT_EQ(SSL_read(client.get(), got.data(), static_cast<int>(got.size())), size);
    got.resize(size);
    EXPECT_EQ(got, content);

    ASSERT_EQ(SSL_write(client.get(), content.data(), static_cast<int>(size)), size);
    EXPECT_EQ(receive(ContentType::application_data), content);
  }

  void send(const Buffer& record) const {
    EXPECT_EQ(BIO_write(wire, record.data(), static_cast<int>(record.size())), record.size());
  }

  Buffer receive(ContentType type) {
    Buffer record(max_record);
    BIO_read(wire, record.data(), header_size);
    record.resize(record_size(record));
    BIO_read(wire, record.data() + header_size, static_cast<int>(record.size() - header_size));
    const Opened opened = opener.open(record);
    EXPECT_EQ(opened.fault, Fault::none);
    EXPECT_EQ(opened.type, type);
    return copy_of(opened.content);
  }

  Sealer sealer;
  Opener opener;
  Owned<SSL_CTX> context{SSL_CTX_new(TLS_method()), SSL_CTX_free};
  Owned<SSL> client{nullptr, SSL_free};
  BIO* wire = nullptr;

 private:
  void configure() {
    const Owned<EVP_PKEY> key{EVP_EC_gen("P-256"), EVP_PKEY_free};
    const Owned<X509> certificate{X509_new(), X509_free};
    X509_set_pubkey(certificate.get(), key.get());
    X509_gmtime_adj(X509_getm_notBefore(certificate.get()), 0);
    X509_gmtime_adj(X509_getm_notAfter(certificate.get()), 60);
    X509_sign(certificate.get(), key.get(), EVP_sha256());
    SSL_CTX_use_cert_and_key(context.get(), certificate.get(), key.get(), nullptr, 1);

    constexpr std::array new_suites{"TLS_AES_128_GCM_SHA256", "TLS_AES_256_GCM_SHA384", "TLS_CHACHA20_POLY1305_SHA256"};
    constexpr std::array old_suites{"ECDHE-ECDSA-AES128-GCM-SHA256", "ECDHE-ECDSA-AES256-GCM-SHA384",
                                    "ECDHE-ECDSA-CHACHA20-POLY1305"};
    SSL_CTX_set_ciphersuites(context.get(), new_suites.at(static_cast<std::size_t>(algorithm())));
    SSL_CTX_set_cipher_list(context.get(), old_suites.at(static_cast<std::size_t>(algorithm())));
    SSL_CTX_set_max_proto_version(context.get(), tls13() ? TLS1_3_VERSION : TLS1_2_VERSION);
    SSL_CTX_set_num_tickets(context.get(), 0);
    SSL_CTX_set_keylog_callback(context.get(), note_secret);
  }

  static void note_secret(const SSL* ssl, const char* line) {
    auto* test = static_cast<Libssl*>(SSL_get_app_data(ssl));
    if (test == nullptr) return;
    std::string label;
    std::string random;
    std::string digits;
    std::istringstream{line} >> label >> random >> digits;
    Buffer& secret = test->secrets_[label] = Buffer(digits.size() / 2);
    OPENSSL_hexstr2buf_ex(secret.data(), secret.size(), nullptr, digits.c_str(), '\0');
  }

  ConnectionKeys tls13_keys() {
    return {.client = provider.derive_tls13(algorithm(), secrets_["CLIENT_TRAFFIC_SECRET_0"]).value(),
            .server = provider.derive_tls13(algorithm(), secrets_["SERVER_TRAFFIC_SECRET_0"]).value()};
  }

  ConnectionKeys tls12_keys() {
    Buffer client_random(32);
    Buffer server_random(32);
    SSL_get_client_random(client.get(), client_random.data(), client_random.size());
    SSL_get_server_random(client.get(), server_random.data(), server_random.size());
    auto both = provider.derive_tls12(algorithm(), secrets_["CLIENT_RANDOM"], client_random, server_random).value();
    both.client.sequence = both.server.sequence = 1;  // each Finished was record 0
    return both;
  }

  std::map<std::string, Buffer> secrets_;
};
INSTANTIATE_TEST_SUITE_P(, Libssl, every_suite(), ::testing::PrintToStringParamName());

TEST_P(Libssl, DataPassesBothWays) {
  for (const std::size_t size : {1U, 15U, 16U, 17U, 1'000U, 5'001U, 16'383U, 16'384U}) expect_exchange(size);
}

TEST_P(Libssl, TheSequenceNumberCarriesIntoItsSecondByte) {
  for (int record = 0; record < 260; ++record) expect_exchange(3);
}

TEST_P(Libssl, CloseNotifyPassesBothWays) {
  const Buffer close_notify{1, 0};
  SSL_shutdown(client.get());
  EXPECT_EQ(receive(ContentType::alert), close_notify);
  send(sealed_by(sealer, close_notify, ContentType::alert));
  EXPECT_EQ(SSL_shutdown(client.get()), 1);
}

class Libssl13 : public Libssl {};
INSTANTIATE_TEST_SUITE_P(, Libssl13, suites_of({Version::tls13}), ::testing::PrintToStringParamName());

TEST_P(Libssl13, KeysAreUpdatedBothWays) {
  const Buffer key_update{24, 0, 0, 1, 0};
  for (int generation = 1; generation <= 3; ++generation) {
    send(sealed_by(sealer, key_update, ContentType::handshake));
    ASSERT_TRUE(sealer.update_key());
    SSL_key_update(client.get(), SSL_KEY_UPDATE_NOT_REQUESTED);
    SSL_do_handshake(client.get());
    EXPECT_EQ(receive(ContentType::handshake), key_update);
    ASSERT_TRUE(opener.update_key());
    expect_exchange(100);
  }
}

TEST_P(Libssl13, PaddingIsStripped) {
  SSL_set_block_padding(client.get(), 4'096);
  const Buffer ends_in_zeros{7, 0, 0};
  SSL_write(client.get(), ends_in_zeros.data(), 3);
  EXPECT_EQ(BIO_ctrl_pending(wire), header_size + 4'096 + tag_size);
  EXPECT_EQ(receive(ContentType::application_data), ends_in_zeros);
}

}  // namespace
}  // namespace headway::cipher::testing
