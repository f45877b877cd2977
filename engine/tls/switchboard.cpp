#include "engine/tls/switchboard.hpp"

#include "engine/tls/conversation.hpp"
#include "engine/tls/hello.hpp"

namespace headway::tls {
namespace {

// Each in our order of preference. ECDSA comes before RSA, whose signature costs some twenty times more.
constexpr const char* tls13_suites = "TLS_AES_128_GCM_SHA256:TLS_CHACHA20_POLY1305_SHA256:TLS_AES_256_GCM_SHA384";
constexpr const char* tls12_suites =
    "ECDHE-ECDSA-AES128-GCM-SHA256:ECDHE-ECDSA-CHACHA20-POLY1305:ECDHE-ECDSA-AES256-GCM-SHA384:"
    "ECDHE-RSA-AES128-GCM-SHA256:ECDHE-RSA-CHACHA20-POLY1305:ECDHE-RSA-AES256-GCM-SHA384";
constexpr const char* key_exchange_groups = "X25519:P-256:P-384";
constexpr const char* signature_schemes =
    "ECDSA+SHA256:ECDSA+SHA384:ECDSA+SHA512:rsa_pss_rsae_sha256:rsa_pss_rsae_sha384:rsa_pss_rsae_sha512:"
    "RSA+SHA256:RSA+SHA384:RSA+SHA512";

Conversation& caller(const SSL* connection) {
  return *static_cast<Conversation*>(BIO_get_data(SSL_get_rbio(connection)));
}

int on_read(BIO* transport, char* data, std::size_t size, std::size_t* taken) {
  *taken = static_cast<Conversation*>(BIO_get_data(transport))->read({reinterpret_cast<std::uint8_t*>(data), size});
  BIO_clear_retry_flags(transport);
  if (*taken == 0) BIO_set_retry_read(transport);
  return *taken != 0 ? 1 : 0;
}

int on_write(BIO* transport, const char* data, std::size_t size, std::size_t* written) {
  BIO_clear_retry_flags(transport);
  *written = static_cast<Conversation*>(BIO_get_data(transport))->write(as_octets({data, size})) ? size : 0;
  return *written != 0 ? 1 : 0;
}

long on_control(BIO* /*transport*/, int command, long /*number*/, void* /*pointer*/) {
  return command == BIO_CTRL_FLUSH ? 1 : 0;
}

int on_client_hello(SSL* connection, int* alert, void* /*unused*/) {
  const std::uint8_t* data = nullptr;
  std::size_t size = 0;
  std::optional<std::string_view> name = "";
  if (SSL_client_hello_get0_ext(connection, TLSEXT_TYPE_server_name, &data, &size) == 1) {
    name = parse_server_name({data, size});
  }
  const std::optional<int> refusal = name ? caller(connection).choose_site(*name) : SSL_AD_DECODE_ERROR;
  if (refusal) *alert = *refusal;
  return refusal ? SSL_CLIENT_HELLO_ERROR : SSL_CLIENT_HELLO_SUCCESS;
}

// RFC 6066 §3: a server that uses the name says so.
int on_server_name(SSL* /*connection*/, int* /*alert*/, void* /*unused*/) {
  return SSL_TLSEXT_ERR_OK;
}

// Not called for a session that resumes.
int on_certificate_needed(SSL* connection, void* /*unused*/) {
  return caller(connection).present_certificates() ? 1 : 0;
}

int on_protocols(SSL* /*connection*/, const std::uint8_t** chosen, std::uint8_t* chosen_size,
                 const std::uint8_t* offers, unsigned offers_size, void* /*unused*/) {
  const ByteView protocol = choose_protocol({offers, offers_size});
  *chosen = protocol.data();
  *chosen_size = static_cast<std::uint8_t>(protocol.size());
  return protocol.empty() ? SSL_TLSEXT_ERR_ALERT_FATAL : SSL_TLSEXT_ERR_OK;
}

int on_ticket(SSL* connection, std::uint8_t* key_name, std::uint8_t* iv, EVP_CIPHER_CTX* cipher, EVP_MAC_CTX* mac,
              int sealing) {
  constexpr int no_ticket = 0;
  constexpr int use = 1;
  constexpr int use_and_replace = 2;
  const TicketOffice& office = caller(connection).switchboard().tickets();
  if (sealing != 0) return office.prepare_to_seal({key_name, iv, cipher, mac}) ? use : no_ticket;
  if (!office.prepare_to_open({key_name, iv, cipher, mac})) return no_ticket;
  // RFC 8446 §C.4: a client uses such a ticket once. A new one for TLS 1.2 would only keep the same secret for longer.
  return SSL_version(connection) == TLS1_3_VERSION ? use_and_replace : use;
}

void on_secret(const SSL* connection, const char* line) {
  caller(connection).note_secret(line);
}

// libssl spells each secret out with a sprintf() for every byte. The two that we need follow straight on TLS 1.3's
// Finished messages, so the key log is off at all other times.
void on_message(int /*sent*/, int version, int content_type, const void* message, std::size_t size, SSL* connection,
                void* /*unused*/) {
  if (content_type != SSL3_RT_HANDSHAKE || size == 0) return;
  const bool wanted = version == TLS1_3_VERSION && *static_cast<const std::uint8_t*>(message) == SSL3_MT_FINISHED;
  SSL_CTX_set_keylog_callback(SSL_get_SSL_CTX(connection), wanted ? on_secret : nullptr);
}

Owned<OSSL_LIB_CTX> make_library() {
  insist(openssl_wipes_memory(), "be made to wipe its memory, as something used it before the program started");
  Owned<OSSL_LIB_CTX> library{OSSL_LIB_CTX_new()};
  insist(library != nullptr, "make a library context");
  return library;
}

Owned<BIO_METHOD> make_transport() {
  Owned<BIO_METHOD> method{BIO_meth_new(BIO_TYPE_SOURCE_SINK, "handshake records")};
  insist(method && BIO_meth_set_read_ex(method.get(), on_read) == 1 &&
             BIO_meth_set_write_ex(method.get(), on_write) == 1 && BIO_meth_set_ctrl(method.get(), on_control) == 1,
         "make a BIO");
  return method;
}

// Everything is stated, so that nothing follows the machine's openssl.cnf.
void set_policy(SSL_CTX* context) {
  SSL_CTX_clear_options(context, SSL_CTX_get_options(context));
  SSL_CTX_set_options(context, SSL_OP_NO_COMPRESSION | SSL_OP_NO_RENEGOTIATION | SSL_OP_CIPHER_SERVER_PREFERENCE |
                                   SSL_OP_PRIORITIZE_CHACHA | SSL_OP_ENABLE_MIDDLEBOX_COMPAT);
  SSL_CTX_set_mode(context, SSL_MODE_NO_AUTO_CHAIN);
  SSL_CTX_set_verify(context, SSL_VERIFY_NONE, nullptr);
  SSL_CTX_set_security_level(context, 2);
  insist(SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION) == 1 &&
             SSL_CTX_set_max_proto_version(context, TLS1_3_VERSION) == 1,
         "offer TLS 1.2 and 1.3");
  insist(SSL_CTX_set_ciphersuites(context, tls13_suites) == 1 && SSL_CTX_set_cipher_list(context, tls12_suites) == 1,
         "offer the cipher suites");
  insist(SSL_CTX_set1_groups_list(context, key_exchange_groups) == 1, "offer the key exchange groups");
  insist(SSL_CTX_set1_sigalgs_list(context, signature_schemes) == 1, "offer the signature schemes");

  SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
  SSL_CTX_set_timeout(context, std::chrono::seconds{ticket_lifetime}.count());
  SSL_CTX_set_num_tickets(context, 1);
  SSL_CTX_set_max_early_data(context, 0);
}

Owned<SSL_CTX> make_context(OSSL_LIB_CTX* library, const HandshakeLimits& limits) {
  Owned<SSL_CTX> context{SSL_CTX_new_ex(library, nullptr, TLS_server_method())};
  insist(context != nullptr, "make a TLS server");
  set_policy(context.get());
  // RFC 8446 §4.2.10: early data that another server's ticket allowed is skipped.
  SSL_CTX_set_recv_max_early_data(context.get(), static_cast<std::uint32_t>(limits.max_input));
  SSL_CTX_set_client_hello_cb(context.get(), on_client_hello, nullptr);
  SSL_CTX_set_tlsext_servername_callback(context.get(), on_server_name);
  SSL_CTX_set_cert_cb(context.get(), on_certificate_needed, nullptr);
  SSL_CTX_set_alpn_select_cb(context.get(), on_protocols, nullptr);
  SSL_CTX_set_tlsext_ticket_key_evp_cb(context.get(), on_ticket);
  SSL_CTX_set_msg_callback(context.get(), on_message);
  return context;
}

}  // namespace

Switchboard::Switchboard(std::shared_ptr<const Credentials> credentials, cipher::Provider& provider,
                         HandshakeLimits limits)
    : provider_(provider),
      limits_(limits),
      library_(make_library()),
      transport_(make_transport()),
      context_(make_context(library_.get(), limits)),
      sha256_(EVP_MD_fetch(library_.get(), "SHA2-256", nullptr)),
      papers_(std::make_shared<Papers>(std::move(credentials), library_.get())) {
  insist(sha256_ != nullptr, "find SHA-256");
}

Owned<SSL> Switchboard::connect(Conversation& conversation) {
  Owned<SSL> connection{SSL_new(context_.get())};
  BIO* transport = connection ? BIO_new(transport_.get()) : nullptr;
  if (transport == nullptr) return nullptr;
  BIO_set_data(transport, &conversation);
  BIO_set_init(transport, 1);
  SSL_set_bio(connection.get(), transport, transport);
  SSL_set_accept_state(connection.get());
  return connection;
}

}  // namespace headway::tls
