// What the record layer's tests share: a fixture that runs once for each back end, version and algorithm.
#pragma once

#include <gtest/gtest.h>
#include <openssl/evp.h>

#include <random>
#include <string>
#include <vector>

#include "drivers/cipher/record.hpp"

namespace headway::cipher::testing {

using Buffer = std::vector<std::uint8_t>;

inline constexpr std::array all_algorithms{Algorithm::aes_128_gcm, Algorithm::aes_256_gcm,
                                           Algorithm::chacha20_poly1305};

inline Buffer copy_of(ByteView bytes) {
  return {bytes.begin(), bytes.end()};
}

inline Buffer joined(Buffer first, ByteView second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

inline Buffer noise(std::size_t size, std::uint32_t seed = 1) {
  std::minstd_rand random{seed};
  Buffer bytes(size);
  for (auto& byte : bytes) byte = static_cast<std::uint8_t>(random() >> 8);
  return bytes;
}

inline std::vector<Backend> available_backends() {
  if (available(Backend::ipsec_mb)) return {Backend::ipsec_mb, Backend::openssl};
  return {Backend::openssl};
}

// Empty if the sealer declines.
inline Buffer sealed_by(Sealer& sealer, ByteView content, ContentType type = ContentType::application_data) {
  Buffer record(content.size() + max_overhead);
  record.resize(sealer.seal(type, content, record));
  return record;
}

// The ciphertext and the tag, by one plain pass of OpenSSL's and none of our code.
inline Buffer reference_seal(Algorithm algorithm, ByteView key, ByteView nonce, ByteView additional_data,
                             ByteView plaintext) {
  const std::array ciphers{EVP_aes_128_gcm(), EVP_aes_256_gcm(), EVP_chacha20_poly1305()};
  const std::unique_ptr<EVP_CIPHER_CTX, decltype(&EVP_CIPHER_CTX_free)> owner{EVP_CIPHER_CTX_new(),
                                                                              EVP_CIPHER_CTX_free};
  EVP_CIPHER_CTX* context = owner.get();
  Buffer out(plaintext.size() + tag_size);
  std::uint8_t* tag = &out[plaintext.size()];
  int size = 0;
  EXPECT_TRUE(
      EVP_EncryptInit(context, ciphers.at(static_cast<std::size_t>(algorithm)), key.data(), nonce.data()) == 1 &&
      EVP_EncryptUpdate(context, nullptr, &size, additional_data.data(), static_cast<int>(additional_data.size())) ==
          1 &&
      (plaintext.empty() ||
       EVP_EncryptUpdate(context, out.data(), &size, plaintext.data(), static_cast<int>(plaintext.size())) == 1) &&
      EVP_EncryptFinal(context, tag, &size) == 1 &&
      EVP_CIPHER_CTX_ctrl(context, EVP_CTRL_AEAD_GET_TAG, tag_size, tag) == 1);
  return out;
}

struct Suite {
  Backend backend;
  Version version;
  Algorithm algorithm;
};

inline void PrintTo(const Suite& suite, std::ostream* out) {
  constexpr std::array names{"aes128", "aes256", "chacha20"};
  *out << (suite.backend == Backend::ipsec_mb ? "ipsec_mb" : "openssl")
       << (suite.version == Version::tls13 ? "_tls13_" : "_tls12_")
       << names.at(static_cast<std::size_t>(suite.algorithm));
}

inline auto suites_of(std::initializer_list<Version> versions) {
  std::vector<Suite> suites;
  for (const Backend backend : available_backends()) {
    for (const Version version : versions) {
      for (const Algorithm algorithm : all_algorithms) suites.push_back({backend, version, algorithm});
    }
  }
  return ::testing::ValuesIn(suites);
}

inline auto every_suite() {
  return suites_of({Version::tls12, Version::tls13});
}

class SuiteTest : public ::testing::TestWithParam<Suite> {
 protected:
  static Algorithm algorithm() { return GetParam().algorithm; }
  static bool tls13() { return GetParam().version == Version::tls13; }

  // The same keys at each call.
  TrafficKeys keys(std::uint64_t sequence = 0) {
    TrafficKeys made = tls13()
                           ? provider.derive_tls13(algorithm(), noise(hash_size(algorithm()))).value()
                           : provider.derive_tls12(algorithm(), noise(48), noise(32, 2), noise(32, 3)).value().client;
    made.sequence = sequence;
    return made;
  }

  Sealer new_sealer(std::uint64_t sequence = 0) { return {provider, keys(sequence)}; }
  Opener new_opener(std::uint64_t sequence = 0) { return {provider, keys(sequence)}; }

  Provider provider{GetParam().backend};
};

}  // namespace headway::cipher::testing
