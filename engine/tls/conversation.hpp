// One handshake in progress: it drives libssl, and at the end takes the keys away from it. It belongs to one worker.
#pragma once

#include <array>
#include <optional>

#include "engine/tls/switchboard.hpp"

namespace headway::tls {

class Conversation {
 public:
  explicit Conversation(Switchboard& switchboard) : switchboard_(switchboard), ssl_(switchboard.connect(*this)) {}
  Conversation(const Conversation&) = delete;
  Conversation& operator=(const Conversation&) = delete;
  ~Conversation() = default;

  // False if there was no memory.
  explicit operator bool() const { return ssl_ != nullptr; }

  [[nodiscard]] Step receive(ByteView record, WallTime now, Agreement& agreement);

  // The rest are what libssl calls during receive().

  [[nodiscard]] std::size_t read(MutableBytes space);
  [[nodiscard]] bool write(ByteView bytes);
  // `name` is empty if the client gave none. Returns the alert to refuse it with, if any.
  [[nodiscard]] std::optional<int> choose_site(std::string_view name);
  [[nodiscard]] bool present_certificates();
  // A line in the format of SSLKEYLOGFILE.
  void note_secret(std::string_view line);
  [[nodiscard]] Switchboard& switchboard() const { return switchboard_; }

 private:
  [[nodiscard]] ByteView output() const { return switchboard_.flight().first(written_); }
  [[nodiscard]] bool is_early_data_before_retry(ByteView record) const;
  [[nodiscard]] Step fail(Failure failure) const;
  [[nodiscard]] Failure diagnose() const;
  [[nodiscard]] Step conclude(Agreement& agreement);
  [[nodiscard]] std::optional<cipher::ConnectionKeys> tls13_keys(cipher::Algorithm algorithm) const;
  [[nodiscard]] std::optional<cipher::ConnectionKeys> tls12_keys(cipher::Algorithm algorithm) const;
  void survey_output();

  Switchboard& switchboard_;
  Owned<SSL> ssl_;
  bool greeted_ = false;
  std::array<std::uint8_t, SSL_MAX_SID_CTX_LENGTH> name_digest_{};
  cipher::Secret<48> client_secret_;
  cipher::Secret<48> server_secret_;
  std::size_t received_ = 0;
  std::uint64_t records_since_change_ = 0;  // received after the client's ChangeCipherSpec
  std::uint64_t last_explicit_nonce_ = 0;   // the start of the last record that was written
  Failure refusal_ = Failure::none;         // ours, as opposed to libssl's

  // Of the step in progress.
  const CertifiedSite* site_ = nullptr;  // if the step has a ClientHello
  ByteView input_;
  std::size_t written_ = 0;
  std::uint64_t records_written_ = 0;
};

}  // namespace headway::tls
