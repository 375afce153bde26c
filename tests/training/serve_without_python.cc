// Loads an export as TF Serving does, replays its warm-up requests, and then answers the lines
// on standard input with `serving_default`. It links only against TensorFlow's own library.

#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <fstream>
#include <iostream>
#include <iterator>
#include <map>
#include <string>
#include <vector>

#include "tensorflow/c/c_api.h"

using Strings = std::vector<std::string>;

TF_Status* status = TF_NewStatus();
TF_Graph* graph = TF_NewGraph();

void Check() {
  if (TF_GetCode(status) == TF_OK) return;
  std::cerr << TF_Message(status) << "\n";
  std::exit(1);
}

// The length-delimited fields of a protobuf message that have this number.
Strings Fields(const std::string& message, uint64_t number) {
  size_t at = 0;
  auto varint = [&] {
    uint64_t value = 0;
    for (int shift = 0;; shift += 7) {
      const uint8_t byte = message.at(at++);
      value |= uint64_t(byte & 127) << shift;
      if (byte < 128) return value;
    }
  };
  Strings found;
  while (at < message.size()) {
    const uint64_t tag = varint(), value = varint();
    if (tag % 8 != 2) continue;
    if (tag / 8 == number) found.push_back(message.substr(at, value));
    at += value;
  }
  return found;
}

std::string Field(const std::string& message, uint64_t number) { return Fields(message, number).at(0); }

std::map<std::string, std::string> Map(const std::string& message, uint64_t number) {
  std::map<std::string, std::string> entries;
  for (const auto& entry : Fields(message, number)) entries[Field(entry, 1)] = Field(entry, 2);
  return entries;
}

TF_Output Output(const std::string& tensor_info) {
  const std::string name = Field(tensor_info, 1);
  const size_t colon = name.find(':');
  return {TF_GraphOperationByName(graph, name.substr(0, colon).c_str()), std::stoi(name.substr(colon + 1))};
}

std::map<std::string, TF_Tensor*> Run(TF_Session* session, const std::string& signature,
                                      const std::string& input_name, const Strings& lines) {
  const int64_t size = lines.size();
  TF_Tensor* input = TF_AllocateTensor(TF_STRING, &size, 1, size * sizeof(TF_TString));
  auto* cells = static_cast<TF_TString*>(TF_TensorData(input));
  for (int64_t i = 0; i < size; ++i) {
    TF_TString_Init(cells + i);
    TF_TString_Copy(cells + i, lines[i].data(), lines[i].size());
  }
  const TF_Output feed = Output(Map(signature, 1).at(input_name));
  std::vector<TF_Output> fetches;
  for (const auto& output : Map(signature, 2)) fetches.push_back(Output(output.second));
  std::vector<TF_Tensor*> values(fetches.size());
  TF_SessionRun(session, nullptr, &feed, &input, 1, fetches.data(), values.data(), fetches.size(),
                nullptr, 0, nullptr, status);
  Check();
  std::map<std::string, TF_Tensor*> results;
  for (const auto& output : Map(signature, 2)) {
    TF_Tensor* value = values[results.size()];
    if (TF_NumDims(value) == 0 || TF_Dim(value, 0) != size) std::exit(2);  // the row format's rule
    results[output.first] = value;
  }
  return results;
}

int main(int, char** arguments) {
  const std::string folder = arguments[1];
  const char* tag = "serve";
  TF_Buffer* meta_graph = TF_NewBuffer();
  TF_Session* session = TF_LoadSessionFromSavedModel(TF_NewSessionOptions(), nullptr, folder.c_str(),
                                                     &tag, 1, graph, meta_graph, status);
  Check();
  const auto signatures = Map({static_cast<const char*>(meta_graph->data), meta_graph->length}, 5);

  std::ifstream file(folder + "/assets.extra/tf_serving_warmup_requests", std::ios::binary);
  const std::string records{std::istreambuf_iterator<char>(file), {}};
  for (uint64_t at = 0, size; at < records.size(); at += size + 16) {
    std::memcpy(&size, &records[at], 8);
    const std::string request = Field(Field(records.substr(at + 12, size), 6), 1);
    const std::string name = Field(Field(request, 1), 3);
    for (const auto& input : Map(request, 2)) Run(session, signatures.at(name), input.first, Fields(input.second, 8));
    std::cout << name << " ";
  }
  std::cout << "\n";

  Strings lines;
  for (std::string line; std::getline(std::cin, line);) lines.push_back(line);
  const auto answers = Run(session, signatures.at("serving_default"), "contexts", lines);
  const auto* texts = static_cast<TF_TString*>(TF_TensorData(answers.at("sequences")));
  const auto* probabilities = static_cast<float*>(TF_TensorData(answers.at("probabilities")));
  for (int64_t i = 0; i < TF_TensorElementCount(answers.at("sequences")); ++i) {
    std::cout << std::string(TF_TString_GetDataPointer(texts + i), TF_TString_GetSize(texts + i))
              << " " << probabilities[i] << "\n";
  }
}
