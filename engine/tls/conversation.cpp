#include "engine/tls/conversation.hpp"

#include <openssl/err.h>

namespace headway::tls {
namespace {

bool has_type(ByteView record, cipher::ContentType type) {
  return !record.empty() && cipher::ContentType{record[0]} == type;
}

std::optional<cipher::Algorithm> algorithm_of(const SSL_CIPHER* suite) {
  switch (SSL_CIPHER_get_cipher_nid(suite)) {
    case NID_aes_128_gcm:
      return cipher::Algorithm::aes_128_gcm;
    case NID_aes_256_gcm:
      return cipher::Algorithm::aes_256_gcm;
    case NID_chacha20_poly1305:
      return cipher::Algorithm::chacha20_poly1305;
    default:
      return std::nullopt;
  }
}

Protocol protocol_of(const SSL* connection) {
  const std::uint8_t* name = nullptr;
  unsigned size = 0;
  SSL_get0_alpn_selected(connection, &name, &size);
  return as_text({name, size}) == "h2" ? Protocol::http2 : Protocol::http1;
}

// RFC 6066 §4.
std::uint16_t max_content_of(const SSL_SESSION* session) {
  const unsigned code = SSL_SESSION_get_max_fragment_length(session);
  const bool limited = code >= TLSEXT_max_fragment_length_512 && code <= TLSEXT_max_fragment_length_4096;
  return static_cast<std::uint16_t>(limited ? 256U << code : cipher::max_content);
}

Failure failure_for(unsigned long error) {
  switch (ERR_GET_LIB(error) == ERR_LIB_SSL ? ERR_GET_REASON(error) : 0) {
    case SSL_R_UNSUPPORTED_PROTOCOL:
    case SSL_R_VERSION_TOO_LOW:
      return Failure::old_version;
    case SSL_R_NO_SHARED_CIPHER:
    case SSL_R_NO_SHARED_GROUPS:
    case SSL_R_NO_SHARED_SIGNATURE_ALGORITHMS:
    case SSL_R_NO_SUITABLE_KEY_SHARE:
    case SSL_R_NO_SUITABLE_SIGNATURE_ALGORITHM:
      return Failure::nothing_in_common;
    case SSL_R_NO_APPLICATION_PROTOCOL:
      return Failure::no_protocol;
    default:
      return ERR_FATAL_ERROR(error) != 0 ? Failure::internal : Failure::malformed;
  }
}

}  // namespace

Step Conversation::receive(ByteView record, WallTime now, Agreement& agreement) {
  site_ = nullptr;
  written_ = 0;
  received_ += record.size();
  if (received_ > switchboard_.limits().max_input) return fail(Failure::too_long);
  if (is_early_data_before_retry(record)) return {};
  records_since_change_ = has_type(record, cipher::ContentType::change_cipher_spec) ? 0 : records_since_change_ + 1;

  switchboard_.tickets().set_time(now);
  input_ = record;
  const bool finished = SSL_do_handshake(ssl_.get()) == 1;
  if (!finished && SSL_get_error(ssl_.get(), -1) != SSL_ERROR_WANT_READ) {
    return fail(diagnose());
  }
  // Whatever followed the client's Finished in its record would be lost with the SSL object.
  if (!input_.empty() || (finished && SSL_has_pending(ssl_.get()) == 1)) return fail(Failure::malformed);
  survey_output();
  return finished ? conclude(agreement) : Step{.output = output()};
}

// RFC 8446 §4.2.10. libssl skips early data too, but after a HelloRetryRequest it takes a full record for too long.
bool Conversation::is_early_data_before_retry(ByteView record) const {
  std::uint8_t unused = 0;
  return has_type(record, cipher::ContentType::application_data) &&
         SSL_get_early_data_status(ssl_.get()) == SSL_EARLY_DATA_REJECTED &&
         SSL_get_finished(ssl_.get(), &unused, 0) == 0;
}

std::size_t Conversation::read(MutableBytes space) {
  const std::size_t size = std::min(space.size(), input_.size());
  std::ranges::copy(input_.first(size), space.begin());
  input_ = input_.subspan(size);
  return size;
}

bool Conversation::write(ByteView bytes) {
  const MutableBytes space = switchboard_.flight().subspan(written_);
  if (bytes.size() > space.size()) {
    refusal_ = Failure::internal;
    written_ = 0;
    return false;
  }
  std::ranges::copy(bytes, space.begin());
  written_ += bytes.size();
  return true;
}

// libssl resumes a session only in the context that it began in. With the name as the context, a ticket is good for
// that name alone (RFC 6066 §3, RFC 8446 §4.6.1).
std::optional<int> Conversation::choose_site(std::string_view name) {
  HostBuffer buffer;
  const std::string_view canonical = canonical_host(name, buffer);
  if (canonical.empty() && !name.empty()) return SSL_AD_ILLEGAL_PARAMETER;

  const auto earlier = name_digest_;
  if (EVP_Digest(canonical.data(), canonical.size(), name_digest_.data(), nullptr, switchboard_.sha256(), nullptr) !=
          1 ||
      SSL_set_session_id_context(ssl_.get(), name_digest_.data(), SSL_MAX_SID_CTX_LENGTH) != 1) {
    refusal_ = Failure::internal;
    return SSL_AD_INTERNAL_ERROR;
  }
  // RFC 8446 §4.1.2: the hello that answers a HelloRetryRequest has the same name.
  if (std::exchange(greeted_, true) && name_digest_ != earlier) return SSL_AD_ILLEGAL_PARAMETER;

  site_ = switchboard_.credentials().site_for(name);
  if (site_ != nullptr) return std::nullopt;
  refusal_ = Failure::unknown_name;
  return SSL_AD_UNRECOGNIZED_NAME;
}

bool Conversation::present_certificates() {
  const bool presented = site_ != nullptr && std::ranges::all_of(site_->identities, [&](const auto& identity) {
                           return switchboard_.wallet().present(*identity, ssl_.get());
                         });
  if (!presented) refusal_ = Failure::internal;
  return presented;
}

// The key log is the only way in which libssl gives out TLS 1.3's secrets.
void Conversation::note_secret(std::string_view line) {
  const bool client = line.starts_with("CLIENT_TRAFFIC_SECRET_0 ");
  if (!client && !line.starts_with("SERVER_TRAFFIC_SECRET_0 ")) return;
  std::string_view digits = line.substr(line.rfind(' ') + 1);
  if (digits.size() > 2 * cipher::hash_size(cipher::Algorithm::aes_256_gcm)) return;
  // With no branch and no table, whose timing would tell of the secret. Only letters have bit 6 set.
  const auto value_of = [](char digit) { return (digit & 15) + 9 * (digit >> 6); };
  for (std::uint8_t& byte : (client ? client_secret_ : server_secret_).resize(digits.size() / 2)) {
    byte = static_cast<std::uint8_t>(value_of(digits[0]) * 16 + value_of(digits[1]));
    digits.remove_prefix(2);
  }
}

Step Conversation::fail(Failure failure) const {
  ERR_clear_error();
  return {.status = Step::Status::failed, .failure = failure, .output = output()};
}

Failure Conversation::diagnose() const {
  if (refusal_ != Failure::none) return refusal_;
  if ((SSL_get_shutdown(ssl_.get()) & SSL_RECEIVED_SHUTDOWN) != 0) return Failure::client_alert;
  return failure_for(ERR_peek_error());
}

void Conversation::survey_output() {
  records_written_ = 0;
  for (ByteView rest = output(); rest.size() >= cipher::header_size; ++records_written_) {
    const ByteView record = rest.first(std::min(cipher::record_size(rest), rest.size()));
    const ByteView body = record.subspan(cipher::header_size);
    last_explicit_nonce_ = 0;
    for (const std::uint8_t byte : body.first(std::min(body.size(), sizeof last_explicit_nonce_))) {
      last_explicit_nonce_ = last_explicit_nonce_ << 8U | byte;
    }
    rest = rest.subspan(record.size());
  }
}

Step Conversation::conclude(Agreement& agreement) {
  const std::optional<cipher::Algorithm> algorithm = algorithm_of(SSL_get_current_cipher(ssl_.get()));
  std::optional<cipher::ConnectionKeys> keys;
  if (algorithm) keys = SSL_version(ssl_.get()) == TLS1_3_VERSION ? tls13_keys(*algorithm) : tls12_keys(*algorithm);
  if (!keys) return fail(Failure::internal);

  agreement = {.keys = std::move(*keys),
               .protocol = protocol_of(ssl_.get()),
               .max_content = max_content_of(SSL_get_session(ssl_.get())),
               .resumed = SSL_session_reused(ssl_.get()) == 1};
  return {.status = Step::Status::done, .output = output()};
}

// Both Finished messages went under the handshake's keys. What answers the client's, a ticket, is under the new ones.
std::optional<cipher::ConnectionKeys> Conversation::tls13_keys(cipher::Algorithm algorithm) const {
  std::optional<cipher::TrafficKeys> client = switchboard_.provider().derive_tls13(algorithm, client_secret_.view());
  std::optional<cipher::TrafficKeys> server = switchboard_.provider().derive_tls13(algorithm, server_secret_.view());
  if (!client || !server) return std::nullopt;
  server->sequence = records_written_;
  return cipher::ConnectionKeys{std::move(*client), std::move(*server)};
}

// Each side has sent its Finished under these keys: ours in one record, and the client's in any number.
std::optional<cipher::ConnectionKeys> Conversation::tls12_keys(cipher::Algorithm algorithm) const {
  // RFC 5288 §3. libssl chose its record's nonce at random, and the sealer's are sequence numbers. Once in 2^39
  // handshakes, the sealer could count up to it.
  if (algorithm != cipher::Algorithm::chacha20_poly1305 && last_explicit_nonce_ != 0 &&
      last_explicit_nonce_ <= cipher::record_limit(algorithm)) {
    return std::nullopt;
  }

  cipher::Secret<SSL_MAX_MASTER_KEY_LENGTH> master;
  std::array<std::uint8_t, SSL3_RANDOM_SIZE> client_random{};
  std::array<std::uint8_t, SSL3_RANDOM_SIZE> server_random{};
  const MutableBytes space = master.resize(SSL_MAX_MASTER_KEY_LENGTH);
  master.resize(SSL_SESSION_get_master_key(SSL_get_session(ssl_.get()), space.data(), space.size()));
  SSL_get_client_random(ssl_.get(), client_random.data(), client_random.size());
  SSL_get_server_random(ssl_.get(), server_random.data(), server_random.size());

  auto keys = switchboard_.provider().derive_tls12(algorithm, master.view(), client_random, server_random);
  if (!keys) return std::nullopt;
  keys->client.sequence = records_since_change_;
  keys->server.sequence = 1;
  return keys;
}

}  // namespace headway::tls
