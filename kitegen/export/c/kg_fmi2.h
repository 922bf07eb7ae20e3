/*
 * What this unit needs of FMI 2.0, and the names that it exports.
 *
 * An importer that compiles the sources brings the standard's headers, by which it chooses how
 * functions are named and exported. Where they are absent, the declarations below serve. As the
 * standard asks of sources, names start with the model's identifier, unless
 * FMI2_OVERRIDE_FUNCTION_PREFIX is defined.
 */
#ifndef KG_FMI2_H
#define KG_FMI2_H

#include <stddef.h>

#if defined(__has_include) && !defined(KG_OWN_FMI_DECLARATIONS)
#if __has_include("fmi2Functions.h")
#define KG_IMPORTERS_FMI_HEADERS
#endif
#endif

#ifdef KG_IMPORTERS_FMI_HEADERS

#if !defined(FMI2_OVERRIDE_FUNCTION_PREFIX) && !defined(FMI2_FUNCTION_PREFIX)
#define FMI2_FUNCTION_PREFIX kg_
#endif
#include "fmi2Functions.h"
#define KG_FMI(type, function) type function

#else

#ifdef _WIN32
#define KG_EXPORTED __declspec(dllexport)
#else
#define KG_EXPORTED
#endif

#ifdef FMI2_OVERRIDE_FUNCTION_PREFIX
#define KG_FMI(type, function) KG_EXPORTED type function
#else
#define KG_FMI(type, function) KG_EXPORTED type kg_##function
#endif

typedef void *fmi2Component, *fmi2ComponentEnvironment, *fmi2FMUstate;
typedef unsigned int fmi2ValueReference;
typedef double fmi2Real;
typedef int fmi2Integer, fmi2Boolean;
typedef const char *fmi2String;
typedef char fmi2Byte;

typedef enum { fmi2OK, fmi2Warning, fmi2Discard, fmi2Error, fmi2Fatal, fmi2Pending } fmi2Status;
typedef enum { fmi2ModelExchange, fmi2CoSimulation } fmi2Type;
typedef enum {
    fmi2DoStepStatus,
    fmi2PendingStatus,
    fmi2LastSuccessfulTime,
    fmi2Terminated
} fmi2StatusKind;

typedef struct {
    void (*logger)(fmi2ComponentEnvironment, fmi2String, fmi2Status, fmi2String, fmi2String, ...);
    void *(*allocateMemory)(size_t, size_t);
    void (*freeMemory)(void *);
    void (*stepFinished)(fmi2ComponentEnvironment, fmi2Status);
    fmi2ComponentEnvironment componentEnvironment;
} fmi2CallbackFunctions;

#endif
#endif
