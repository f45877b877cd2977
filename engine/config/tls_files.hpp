// The settings that name certificates, keys and ticket secrets, and the files behind them. The readers throw Error.
#pragma once

#include <map>
#include <optional>

#include "engine/config/config.hpp"
#include "engine/config/value.hpp"
#include "engine/tls/credentials.hpp"

namespace headway::config {

// Fills in what a Config has to do with TLS.
class TlsFiles {
 public:
  TlsFiles(Config& config, tls::WallTime now) : config_(config), now_(now) {}

  void read_ticket_keys(const Value& value);
  // `site` has its hosts already.
  void read_certificates(const Value& table, Site& site);
  // `listener` is the first `tls = true` in any port file.
  void finish(const std::optional<Value>& listener);

 private:
  std::shared_ptr<const tls::Identity> identity_in(const CertificateFiles& files, const Value& certificate,
                                                   const Value& key);
  void note_use(const Value& setting);

  Config& config_;
  tls::WallTime now_;
  std::vector<tls::CertifiedSite> sites_;
  std::vector<tls::SecretBytes> ticket_secrets_;
  std::map<std::pair<std::string, std::string>, std::shared_ptr<const tls::Identity>> identities_;  // by their files
  std::optional<Value> first_setting_;
};

// A site's `certificate` and `key`, if it has any.
std::string print_certificate_keys(const std::vector<CertificateFiles>& certificates);

}  // namespace headway::config
